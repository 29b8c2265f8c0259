"""Design files, and a folder for each family. `family.Family` says what a family provides."""
