from .execution import try_in_process as try_in_process
