"""Reading and writing: the one place where users' files meet the program."""
