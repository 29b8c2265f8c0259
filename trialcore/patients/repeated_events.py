"""A file with a row for each of a patient's events, of which the first is the endpoint."""

import numpy as np

from trialcore.patients.free_days import TINY
from trialcore.patients.outcomes import read_follow_up
from trialcore.patients.reshaping import keys_of
from trialcore.patients.roles import Reader


def keep_first_events(read: Reader) -> None:
    """Leave the reader one row for each patient: that of their first event or, with none, of their last contact."""
    table, names = read.table, read.names
    who = keys_of(table, names.id)[0]
    if len(who) == who.max() + 1:
        return
    of_the_patient = table.gathered(who)
    for column in filter(table.has, (names.arm, names.stratum, names.randomized)):
        of_the_patient.read(column, "labels")  # refuses rows that differ
    read.randomized(needed=False)
    found = read_follow_up(read)
    event, days = found.event, found.days

    last_event, last_contact = np.full((2, who.max() + 1), np.nan)
    np.fmax.at(last_event, who[event == 1], days[event == 1])
    np.fmax.at(last_contact, who[event == 0], days[event == 0])
    restarts = (event == 0) & (last_contact < last_event - TINY)[who]
    rule = "ends before one of the patient's events; times must count from randomization, and not from the last event"
    table.complain(restarts, found.contact_times or found.column, rule)

    # A row that lacks its status or its time may be the first event, unless it is known to come later.
    may_be_event = event != 0
    order = np.where(may_be_event, np.nan_to_num(days, nan=-np.inf), -np.nan_to_num(days, nan=-np.inf))
    ranked = np.lexsort([order, ~may_be_event, who])
    chosen = np.zeros(len(who), bool)
    chosen[ranked[np.unique(who[ranked], return_index=True)[1]]] = True
    table.remark(f"Rows that were left out, as only a patient's first event counts: {(~chosen).sum():,}")
    read.table, read.origin = table.only(chosen), read.origin.take(chosen)
