# An invented trial's folder, in format 1. It stands for users' own, and so is never edited to suit a change.
format: 1
title: Statistical design <report> & $1 $2
authors:
  - {name: First Author, affiliations: [Trials Unit, "Ward #7 *East*"]}
  - {name: Second Author, affiliations: Trials Unit}
sponsor: The Invented {{ Sponsor }}
registry: REG-0001
history:
  - {version: 1.10, date: 2030-01-15, changes: "First version, with _no_ looks | #1"}
scenarios:
  modest: {mortality_effect: 0.03}
