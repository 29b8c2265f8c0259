import pytest
from helpers import DESIGNS

import trialcore
from trialcore import InputError, load_design
from trialcore.designs.base import design_hash
from trialcore.designs.loading import SHIPPED, preset_of
from trialcore.designs.writing import design_text, save_design


@pytest.mark.parametrize(
    ("override", "message"),
    [
        ("looks=[1000, 500]", "looks: must be in increasing order"),
        ("looks=[500, 2000]", "looks: every look must come before max_n"),
        ("early_mortality.looks=[600]", "early_mortality.looks: must all come before"),
        ("assumptions.control_mortality=25", "control_mortality: must be a probability.*write 0.25"),
        ("scenarios.mortality_effects=[0.3]", "scenarios.mortality_effects: a reduction of 0.3"),
        ("scenarios.survivor_effects=[11]", "scenarios.survivor_effects: a gain of 11"),
        ("scenarios.featured.0.mortality_effect=0.9", "scenarios.featured: mortality_effect"),
        ("assumptions.survivors.sd=20", "assumptions.survivors: no gamma"),
        ("thresholds.futilty=0.2", "did you mean 'futility'"),
        ("futility=0.2", "did you mean 'thresholds.futility'"),
        ("alpha.primary=nan", "alpha.primary: must be a finite number"),
        ("alpha.primary=0,02", "alpha.primary: must be a number"),
        ("max_n=1000000000", "max_n: must be less than or equal to 100000"),
        ("max_n=true", "max_n: must be a whole number"),
        ("max_n", "key.path=value"),
        ("looks.7=900", "looks has no item '7'"),
        ("arms.control=Virginia Cocktail", "arms: the names must differ"),
        ("format=2", "reads format 1, not 2"),
        ("family=goldilock", "did you mean 'goldilocks'"),
    ],
)
def test_an_impossible_design_names_its_field(override, message):
    with pytest.raises(InputError, match=message):
        load_design("victas", [override])


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (trialcore.new("victas") + "max_n: 3000\n", r"line \d+: the key 'max_n' is repeated"),
        (trialcore.new("victas") + "max_size: 3000\n", "max_size: unknown key; did you mean 'max_n'"),
        (trialcore.new("victas").replace("  name:", "\tname:"), "indent with spaces"),
        ("", "block of keys"),
        ("[" * 5000, "not readable|line"),
        ("#" * 1_000_001, "at most 1,000,000 bytes"),
        ("a: !!python/name:os.getcwd", "line 1"),
    ],
    ids=range(7),
)
def test_a_bad_file_is_named(tmp_path, text, message):
    (tmp_path / "bad.yml").write_text(text, encoding="cp1252")
    with pytest.raises(InputError, match=f"bad.yml.*({message})"):
        load_design(tmp_path / "bad.yml")


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32"])
def test_files_saved_on_windows_read_the_same(tmp_path, encoding):
    (tmp_path / "d.yml").write_text(trialcore.new("victas").replace("Placebo", "Placébo"), encoding, newline="\r\n")
    assert load_design(tmp_path / "d.yml") == load_design("victas", ["arms.control=Placébo"])


@pytest.mark.parametrize("name", ["No", "null", "1e3", "007", "{a}: #b", "'\"", "2020-01-01", "剂量"])
def test_any_name_survives_being_set_saved_and_read(tmp_path, name):
    save_design(load_design("victas", [f"arms.control={name}"]), tmp_path / "d.yml")
    assert load_design(tmp_path / "d.yml").arms.control == name


def test_saving_never_replaces_a_file(tmp_path):
    (tmp_path / "d.yml").write_text("mine")
    with pytest.raises(InputError, match="already exists"):
        save_design(load_design("victas"), tmp_path / "d.yml")
    assert (tmp_path / "d.yml").read_text() == "mine"


@pytest.mark.parametrize("preset", SHIPPED)
def test_a_presets_comments_are_the_schemas(preset):
    assert trialcore.new(preset).endswith(design_text(load_design(preset)))


@pytest.mark.parametrize("file", sorted(DESIGNS.glob("*.yml")), ids=lambda file: file.stem)
def test_format_1_files_open_whole(file, tmp_path):
    """These files stand for users' own, and so are never edited to suit a change."""
    design = load_design(file)
    save_design(design, tmp_path / "again.yml")
    assert design_hash(load_design(tmp_path / "again.yml")) == design_hash(design)


def test_only_simulation_settings_leave_a_design_the_published_one():
    assert preset_of(load_design("victas", ["simulation.seed=5"])) == "victas"
    assert preset_of(load_design("victas", ["alpha.primary=0.021"])) is None
