/* A layer beneath SQLite (a "VFS shim") that gives every page a checksum.

   It is written with the page and verified whenever the page is read, in the database and in its
   write-ahead log. So it covers rows, indexes and the trees' own structure, for any statement.

   The checksum lies in the 16 bytes that the file's header reserves at the end of each page, so any
   SQLite can read the file. The first 8 are the checksum. The other 8 are a counterweight: SQLite
   has summed a page for its log before it writes it, and they keep that sum right. The log therefore
   holds finished pages, and any SQLite may recover it or copy it into the database.

   The structures are those of sqlite3.h, whose layout is stable. Only what is used is named. */

#include <errno.h>
#include <stdint.h>
#include <string.h>
#include <sys/stat.h>

enum { PAGE_BYTES = 8192, RESERVED_BYTES = 16, HEADER_BYTES = 100, RESERVED_BYTES_AT = 20 };
enum {
    SQLITE_OK = 0,
    SQLITE_ERROR = 1,
    SQLITE_CORRUPT = 11,
    SQLITE_FULL = 13,
    SQLITE_FORMAT = 24,
    SQLITE_OK_LOAD_PERMANENTLY = 256,
    SQLITE_IOERR_SHORT_READ = 522,
    SQLITE_IOERR_WRITE = 778,
    SQLITE_IOERR_VNODE = 6922,
    SQLITE_OPEN_MAIN_DB = 0x100,
    SQLITE_OPEN_WAL = 0x80000,
};
/* Their places in the table of functions that SQLite gives to an extension. */
enum { API_VFS_FIND = 141, API_VFS_REGISTER = 142 };

typedef struct { const struct FileMethods *methods; } File;

typedef struct FileMethods {
    int version;
    void *close;
    int (*read)(File *, void *, int, int64_t);
    int (*write)(File *, const void *, int, int64_t);
    void *others[13]; /* the rest of version 2. Version 3 maps pages, which would bypass `read` */
} FileMethods;

typedef struct Vfs {
    int version, file_bytes, max_path_bytes;
    struct Vfs *next;
    const char *name;
    void *data;
    int (*open)(struct Vfs *, const char *, File *, int, int *);
    void *others[12]; /* the rest of version 2 */
} Vfs;

/* What follows the system's own part of an open file. The file's `methods` point at it. */
typedef struct {
    FileMethods methods;
    const FileMethods *system;
    int is_log;
    /* For a file that is read without locks: its path, and when it had last changed. */
    const char *path;
    int64_t changed_ns;
} Shim;

static Vfs *system_vfs, locked_vfs, unlocked_vfs;

/* Every step is one-to-one, so a change within one 64-bit word always changes the result. */
static inline uint64_t mix(uint64_t state, uint64_t word) {
    state += word;
    return (state << 31 | state >> 33) * 0x9E3779B97F4A7C15ULL;
}

/* What a page's four reserved words add to the two sums of SQLite's log. */
static void log_sums(const uint32_t words[4], uint32_t sums[2]) {
    sums[0] = 2 * words[0] + words[1] + words[2];
    sums[1] = words[0] + words[1] + words[3] + sums[0];
}

static uint64_t page_checksum(const uint8_t *page, const uint32_t sums[2]) {
    enum { LANES = 7, WORDS = (PAGE_BYTES - RESERVED_BYTES) / 8 }; /* 7 divides the 1,022 words */
    uint64_t lanes[LANES] = {1, 2, 3, 4, 5, 6, 7}, result = (uint64_t)sums[1] << 32 | sums[0], word;
    for (int at = 0; at < WORDS; at += LANES)
        for (int lane = 0; lane < LANES; lane++) {
            memcpy(&word, page + 8 * (at + lane), 8);
            lanes[lane] = mix(lanes[lane], word);
        }
    for (int lane = 0; lane < LANES; lane++) result = mix(result, lanes[lane]);
    return result;
}

static void stamp_page(uint8_t *page) {
    uint32_t words[4], sums[2];
    memcpy(words, page + PAGE_BYTES - RESERVED_BYTES, RESERVED_BYTES);
    log_sums(words, sums);
    uint64_t checksum = page_checksum(page, sums);
    words[0] = (uint32_t)checksum;
    words[1] = (uint32_t)(checksum >> 32);
    words[2] = sums[0] - 2 * words[0] - words[1];
    words[3] = sums[1] - words[0] - words[1] - sums[0];
    memcpy(page + PAGE_BYTES - RESERVED_BYTES, words, RESERVED_BYTES);
}

static int is_sound(const uint8_t *page) {
    uint32_t words[4], sums[2];
    memcpy(words, page + PAGE_BYTES - RESERVED_BYTES, RESERVED_BYTES);
    log_sums(words, sums);
    return page_checksum(page, sums) == ((uint64_t)words[1] << 32 | words[0]);
}

static int64_t changed_ns(const char *path) {
    struct stat about;
    if (stat(path, &about)) return -1;
#ifdef __APPLE__
    return about.st_mtime * 1000000000LL + about.st_mtimespec.tv_nsec;
#else
    return about.st_mtime * 1000000000LL + about.st_mtim.tv_nsec;
#endif
}

static int read_page(File *file, uint8_t *page, int64_t offset) {
    const Shim *shim = (const Shim *)file->methods;
    int status = shim->system->read(file, page, PAGE_BYTES, offset);
    if (shim->path && changed_ns(shim->path) != shim->changed_ns) return SQLITE_IOERR_VNODE;
    if (status == SQLITE_IOERR_SHORT_READ) return SQLITE_CORRUPT;
    return status == SQLITE_OK && !is_sound(page) ? SQLITE_CORRUPT : status;
}

static int checked_read(File *file, void *buffer, int size, int64_t offset) {
    const Shim *shim = (const Shim *)file->methods;
    if (size == PAGE_BYTES) return read_page(file, buffer, offset);
    if (shim->is_log || offset + size <= HEADER_BYTES) { /* the header is read again, in its page */
        int status = shim->system->read(file, buffer, size, offset);
        int is_header = !shim->is_log && size == HEADER_BYTES && status == SQLITE_OK;
        if (is_header && ((uint8_t *)buffer)[RESERVED_BYTES_AT] != RESERVED_BYTES)
            return SQLITE_FORMAT;
        return status;
    }
    uint8_t page[PAGE_BYTES]; /* SQLite reads part of a page for a long value */
    int64_t within = offset % PAGE_BYTES;
    if (within + size > PAGE_BYTES) return SQLITE_CORRUPT;
    int status = read_page(file, page, offset - within);
    if (status == SQLITE_OK) memcpy(buffer, page + within, size);
    return status;
}

static int checked_write(File *file, const void *buffer, int size, int64_t offset) {
    const Shim *shim = (const Shim *)file->methods;
    uint8_t page[PAGE_BYTES];
    if (size == PAGE_BYTES) {
        buffer = memcpy(page, buffer, PAGE_BYTES);
        stamp_page(page);
    } else if (!shim->is_log) {
        return SQLITE_CORRUPT;
    }
    int status = shim->system->write(file, buffer, size, offset);
    return status == SQLITE_IOERR_WRITE && (errno == EDQUOT || errno == EFBIG) ? SQLITE_FULL : status;
}

static int checked_open(Vfs *vfs, const char *path, File *file, int flags, int *flags_out) {
    int status = system_vfs->open(system_vfs, path, file, flags, flags_out);
    if (status != SQLITE_OK || !(flags & (SQLITE_OPEN_MAIN_DB | SQLITE_OPEN_WAL))) return status;
    Shim *shim = (Shim *)((char *)file + vfs->file_bytes) - 1;
    *shim = (Shim){*file->methods, file->methods, (flags & SQLITE_OPEN_WAL) != 0};
    if (shim->methods.version > 2) shim->methods.version = 2;
    shim->methods.read = checked_read;
    shim->methods.write = checked_write;
    if (vfs == &unlocked_vfs) shim->path = path, shim->changed_ns = changed_ns(path);
    file->methods = &shim->methods;
    return SQLITE_OK;
}

/* Given sqlite3_vfs_find and sqlite3_vfs_register. Neither layer becomes the default. */
static int register_shims(void *vfs_find, void *vfs_register) {
    int (*add)(Vfs *, int) = (int (*)(Vfs *, int))vfs_register;
    if (system_vfs) return SQLITE_OK;
    if (!vfs_find || !add || !(system_vfs = ((Vfs *(*)(const char *))vfs_find)(NULL)))
        return SQLITE_ERROR;
    locked_vfs = *system_vfs;
    locked_vfs.version = 2;
    locked_vfs.file_bytes = (system_vfs->file_bytes + 7) / 8 * 8 + sizeof(Shim);
    locked_vfs.open = checked_open;
    unlocked_vfs = locked_vfs;
    locked_vfs.name = "keynet";
    unlocked_vfs.name = "keynet-unlocked";
    return add(&locked_vfs, 0) || add(&unlocked_vfs, 0);
}

/* The entry point of this module as an extension of SQLite. */
__attribute__((visibility("default"))) int sqlite3_extension_init(void *db, char **error, void **api) {
    int status = register_shims(api[API_VFS_FIND], api[API_VFS_REGISTER]);
    return status == SQLITE_OK ? SQLITE_OK_LOAD_PERMANENTLY : status;
}
