/* A qemu plugin that prints, for each block of guest code, its address and how many instructions ran in it.
 * Debian ships no qemu-plugin.h, so the few calls are declared here, as of qemu 7.2 (plugin API 1). */
#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>

struct block;
enum { INLINE_ADD_U64 };

void qemu_plugin_register_vcpu_tb_trans_cb(uint64_t id, void (*callback)(uint64_t, struct block *));
void qemu_plugin_register_vcpu_tb_exec_inline(struct block *block, int operation, void *counter, uint64_t amount);
void qemu_plugin_register_atexit_cb(uint64_t id, void (*callback)(uint64_t, void *), void *data);
size_t qemu_plugin_tb_n_insns(const struct block *block);
uint64_t qemu_plugin_tb_vaddr(const struct block *block);

int qemu_plugin_version = 1;

static struct tally {
    uint64_t address, instructions;
    struct tally *next;
} *tallies;

static void translated(uint64_t id, struct block *block) {
    struct tally *tally = malloc(sizeof *tally);
    if (!tally)
        abort();
    *tally = (struct tally){qemu_plugin_tb_vaddr(block), 0, tallies};
    tallies = tally;
    qemu_plugin_register_vcpu_tb_exec_inline(
        block, INLINE_ADD_U64, &tally->instructions, qemu_plugin_tb_n_insns(block));
}

static void report(uint64_t id, void *data) {
    for (struct tally *tally = tallies; tally; tally = tally->next)
        printf("ran %" PRIx64 " %" PRIu64 "\n", tally->address, tally->instructions);
    fflush(stdout);
}

int qemu_plugin_install(uint64_t id, const void *info, int argc, char **argv) {
    qemu_plugin_register_vcpu_tb_trans_cb(id, translated);
    qemu_plugin_register_atexit_cb(id, report, NULL);
    return 0;
}
