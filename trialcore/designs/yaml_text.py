"""Reading YAML as people save it."""

import re
from typing import Any, ClassVar

import yaml

from trialcore.errors import InputError

_SPACE = "[\u00a0\u2000-\u200a\u202f\u3000]"  # as word processors and web pages write one


class _Loader(yaml.SafeLoader):
    """Leaves every scalar but null as text for the schema to convert.

    YAML's own guesses would turn an arm called No into false, and a look at 0500 into 320.
    """

    yaml_implicit_resolvers: ClassVar[dict[Any, Any]] = {}  # type: ignore[misc]

    def construct_mapping(self, node: yaml.MappingNode, deep: bool = False) -> dict[Any, Any]:
        lines: dict[str, int] = {}
        for key, _ in node.value:
            if not isinstance(key, yaml.ScalarNode):
                raise yaml.MarkedYAMLError(problem="put text with braces in quotes", problem_mark=key.start_mark)
            if re.search(f"(^|:){_SPACE}", key.value):
                raise yaml.MarkedYAMLError(problem="a key holds an unusual space", problem_mark=key.start_mark)
            if key.value in lines:
                problem = f"the key '{key.value}' is repeated; it was first given on line {lines[key.value]}"
                raise yaml.MarkedYAMLError(problem=problem, problem_mark=key.start_mark)
            lines[key.value] = key.start_mark.line + 1
        return super().construct_mapping(node, deep)

    def construct_scalar(self, node: Any) -> Any:
        return re.sub(f"^{_SPACE}+|{_SPACE}+$", "", super().construct_scalar(node))


_Loader.add_implicit_resolver("tag:yaml.org,2002:null", re.compile(r"^(?:~|null|Null|NULL|)$"), ["~", "n", "N", ""])


def parse(text: str, where: str) -> Any:
    try:
        return yaml.load(text, _Loader)
    except yaml.MarkedYAMLError as error:
        # Only text that fails as it stands is mended, and no # is made to start a comment within a line.
        if (plain := re.sub(f"(?m)^({_SPACE}| )+|{_SPACE}(?!#)", lambda found: " " * len(found[0]), text)) != text:
            return parse(plain, where)
        line = f", line {error.problem_mark.line + 1}" if error.problem_mark else ""
        hint = " (indent with spaces, not tabs)" if "'\\t'" in str(error.problem) else ""
        raise InputError(f"{where}{line}: {error.problem}{hint}") from None
    except (yaml.YAMLError, RecursionError, ValueError) as error:
        raise InputError(f"{where}: not readable as YAML: {str(error).splitlines()[0]}") from None
