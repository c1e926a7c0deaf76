"""The few calls into Windows that the standard library and psutil do not offer."""

import ctypes
import os
import stat
import sys
import time
import weakref
from ctypes import wintypes
from typing import Any

assert sys.platform == "win32"

import msvcrt  # noqa: E402

ERROR_SHARING_VIOLATION = 32
CREATE_SUSPENDED = 0x4

# The limits of a job: its processes show no dialog when they crash, and may ask to leave it.
_DIE_ON_UNHANDLED_EXCEPTION, _BREAKAWAY_OK, _KILL_ON_JOB_CLOSE = 0x400, 0x800, 0x2000
_BASIC_ACCOUNTING_INFORMATION, _EXTENDED_LIMIT_INFORMATION = 1, 9
_PROCESS_TERMINATE, _PROCESS_SET_QUOTA, _PROCESS_SUSPEND_RESUME = 0x1, 0x100, 0x800
_GENERIC_READ, _GENERIC_WRITE, _DELETE = 0x80000000, 0x40000000, 0x10000
_SHARE_READ, _SHARE_WRITE, _SHARE_DELETE = 0x1, 0x2, 0x4
_SHARE_ALL = _SHARE_READ | _SHARE_WRITE | _SHARE_DELETE
_OPEN_EXISTING, _OPEN_ALWAYS = 3, 4
_INVALID_HANDLE = wintypes.HANDLE(-1).value


class _BasicLimits(ctypes.Structure):
    _fields_ = [
        ("user_time_limits", ctypes.c_int64 * 2),
        ("flags", wintypes.DWORD),
        ("working_set_limits", ctypes.c_size_t * 2),
        ("process_limit", wintypes.DWORD),
        ("affinity", ctypes.c_size_t),
        ("priority_and_scheduling_classes", wintypes.DWORD * 2),
    ]


class _ExtendedLimits(ctypes.Structure):
    _fields_ = [
        ("basic", _BasicLimits),
        ("io_counters", ctypes.c_uint64 * 6),
        ("memory_limits_and_peaks", ctypes.c_size_t * 4),
    ]


class _Accounting(ctypes.Structure):
    _fields_ = [
        ("times", ctypes.c_int64 * 4),
        ("page_faults", wintypes.DWORD),
        ("total_processes", wintypes.DWORD),
        ("active_processes", wintypes.DWORD),
        ("terminated_processes", wintypes.DWORD),
    ]


# Our own instances, so that the signatures below do not reach other users of ctypes.
_KERNEL32 = ctypes.WinDLL("kernel32", use_last_error=True)
_NTDLL = ctypes.WinDLL("ntdll")


def _declare(name: str, result: Any, *arguments: Any) -> Any:
    """Return the function of kernel32, made to raise OSError when it reports a failure."""

    def check(returned: Any, *_: Any) -> Any:
        if not returned or returned == _INVALID_HANDLE:
            raise ctypes.WinError(ctypes.get_last_error())
        return returned

    function = _KERNEL32[name]
    function.restype, function.argtypes, function.errcheck = result, arguments, check
    return function


_BOOL, _DWORD, _HANDLE, _POINTER = wintypes.BOOL, wintypes.DWORD, wintypes.HANDLE, wintypes.LPVOID
_close = _declare("CloseHandle", _BOOL, _HANDLE)
_open_process = _declare("OpenProcess", _HANDLE, _DWORD, _BOOL, _DWORD)
_create_job = _declare("CreateJobObjectW", _HANDLE, _POINTER, _POINTER)
_set_job = _declare("SetInformationJobObject", _BOOL, _HANDLE, ctypes.c_int, _POINTER, _DWORD)
_query_job = _declare(
    "QueryInformationJobObject", _BOOL, _HANDLE, ctypes.c_int, _POINTER, _DWORD, _POINTER
)
_assign_to_job = _declare("AssignProcessToJobObject", _BOOL, _HANDLE, _HANDLE)
_terminate_job = _declare("TerminateJobObject", _BOOL, _HANDLE, wintypes.UINT)
_create_file = _declare(
    "CreateFileW", _HANDLE, wintypes.LPCWSTR, _DWORD, _DWORD, _POINTER, _DWORD, _DWORD, _HANDLE
)
_set_ctrl_handler = _declare("SetConsoleCtrlHandler", _BOOL, _POINTER, _BOOL)


class Job:
    """A job object: a process and all that it starts from now on, orphans included."""

    def __init__(self, pid: int, ends_with_us: bool) -> None:
        self._handle = _create_job(None, None)
        weakref.finalize(self, _close, self._handle)
        limits = _ExtendedLimits()
        limits.basic.flags = _DIE_ON_UNHANDLED_EXCEPTION | _BREAKAWAY_OK
        if ends_with_us:
            limits.basic.flags |= _KILL_ON_JOB_CLOSE
        size = ctypes.sizeof(limits)
        _set_job(self._handle, _EXTENDED_LIMIT_INFORMATION, ctypes.byref(limits), size)
        process = _open_process(_PROCESS_TERMINATE | _PROCESS_SET_QUOTA, False, pid)
        try:
            _assign_to_job(self._handle, process)
        finally:
            _close(process)

    def kill(self, patience: float) -> None:
        """End its processes, and wait for that: until then, their files cannot be deleted."""
        _terminate_job(self._handle, 1)
        deadline = time.monotonic() + patience
        while self._active_processes() and time.monotonic() < deadline:
            time.sleep(0.005)

    def _active_processes(self) -> int:
        counts = _Accounting()
        size = ctypes.sizeof(counts)
        _query_job(self._handle, _BASIC_ACCOUNTING_INFORMATION, ctypes.byref(counts), size, None)
        return counts.active_processes


def resume(pid: int) -> None:
    """Let a process run that was created suspended."""
    process = _open_process(_PROCESS_SUSPEND_RESUME, False, pid)
    try:
        if status := _NTDLL.NtResumeProcess(_HANDLE(process)):
            raise ctypes.WinError(_NTDLL.RtlNtStatusToDosError(status))
    finally:
        _close(process)


def ignore_ctrl_c() -> None:
    """Make this process, and those that it starts, deaf to Ctrl-C in the console."""
    _set_ctrl_handler(None, True)


def open_as_only_writer(path: str) -> int:
    """Open or create a file for appending, and return its descriptor.

    While any copy of its handle is open, another writer gets `ERROR_SHARING_VIOLATION`.
    """
    access, sharing = _GENERIC_READ | _GENERIC_WRITE, _SHARE_READ | _SHARE_DELETE
    return _open(path, access, sharing, _OPEN_ALWAYS, os.O_APPEND)


def open_as_onlooker(path: str) -> int:
    """Open a file for reading, and return a descriptor that denies others nothing."""
    return _open(path, _GENERIC_READ, _SHARE_ALL, _OPEN_EXISTING, os.O_RDONLY)


def could_delete(path: str) -> bool:
    """Return whether the file is ours to delete, not read-only, and not held by another program."""
    try:
        _close(_create_file(path, _DELETE, _SHARE_ALL, None, _OPEN_EXISTING, 0, None))
        return bool(os.stat(path).st_mode & stat.S_IWRITE)
    except OSError:
        return False


def _open(path: str, access: int, sharing: int, disposition: int, flags: int) -> int:
    try:
        handle = _create_file(path, access, sharing, None, disposition, 0, None)
    except OSError as error:
        error.filename = path
        raise
    return msvcrt.open_osfhandle(handle, flags | os.O_NOINHERIT)
