# The first process of the container whose root is $1. Its mounts and its binfmt_misc are its own (Linux 6.7).
set -eu
cd "$1"
mount -t tmpfs none run
mkdir -p run/systemd/system run/binfmt
mount -t binfmt_misc none run/binfmt
head -n 1 /usr/lib/binfmt.d/qemu-aarch64.conf >run/binfmt/register
mount -t proc none proc
for device in null zero urandom; do
    touch "dev/$device"
    mount --bind "/dev/$device" "dev/$device"
done
echo shell is ready
exec env -i PATH=/usr/local/bin:/usr/sbin:/usr/bin QEMU_CPU=cortex-a53 chroot . sh
