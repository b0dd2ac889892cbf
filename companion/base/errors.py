"""The two ways a command ends badly. Each carries one line that names the cause."""


class InputError(Exception):
    """Bad usage or input: exit status 2."""


class JobError(Exception):
    """The input was fine but the job failed: exit status 1."""
