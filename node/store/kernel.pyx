"""Checksums for the pages of SQLite's files. page_checksums.h says how they work."""

from posix.dlfcn cimport RTLD_LAZY, dlopen, dlsym

cdef extern from "page_checksums.h":
    enum:
        C_PAGE_BYTES "PAGE_BYTES"
        C_RESERVED_BYTES "RESERVED_BYTES"

    void stamp_page(unsigned char* page)
    int register_shims(void* vfs_find, void* vfs_register)

PAGE_BYTES, RESERVED_BYTES = C_PAGE_BYTES, C_RESERVED_BYTES


def stamp(bytearray page not None):
    """Give a page its checksum."""
    if len(page) != C_PAGE_BYTES:
        raise ValueError("this is not a page")
    stamp_page(page)


def register(bytes library):
    """Add the layer to the SQLite that a loaded library uses; or, given None, the program itself.

    Returns False if that SQLite's functions are hidden.
    """
    cdef const char* path = NULL
    if library is not None:
        path = library
    cdef void* handle = dlopen(path, RTLD_LAZY)
    return handle != NULL and not register_shims(
        dlsym(handle, "sqlite3_vfs_find"), dlsym(handle, "sqlite3_vfs_register")
    )
