# For the guest of `l3dpf vm` only. Boots the host's systemd as process 1 of a namespace, on a writable view of the
# host's files, with l3dpf installed as the units ask. Source it, with $checkout and $node set; `inside` then runs a
# command in that system.
[ "$(hostname)" = l3dpf-vm ] || exit 1
root=/run/system/root
mkdir -p $root /run/system/upper /run/system/work
mount -t overlay -o lowerdir=/,upperdir=/run/system/upper,workdir=/run/system/work overlay $root

# None of the host's own services, mounts or state.
for folder in etc/systemd/system etc/init.d var/lib var/log tmp var/tmp run usr/local/bin; do
  mkdir -p $root/$folder && mount -t tmpfs -o mode=755 tmpfs $root/$folder
done
chmod 1777 $root/tmp $root/var/tmp
rm -f $root/.dockerenv $root/etc/fstab $root/etc/machine-id
echo 0123456789abcdef0123456789abcdef >$root/etc/machine-id
for unit in getty.target timers.target ldconfig.service systemd-hwdb-update.service systemd-journal-catalog-update.service \
  systemd-logind.service systemd-modules-load.service systemd-udev-trigger.service modprobe@.service; do
  ln -s /dev/null $root/etc/systemd/system/$unit
done

# The service can see neither /home nor /tmp, where the checkout and Node may be.
for part in dist migrations fixtures deploy node_modules; do
  mkdir -p $root/opt/l3dpf/$part && mount --bind "$checkout/$part" $root/opt/l3dpf/$part
done
cp "$checkout/package.json" $root/opt/l3dpf/
touch $root/usr/local/bin/node && mount --bind "$node" $root/usr/local/bin/node
ln -s /opt/l3dpf/dist/cli/main.js $root/usr/local/bin/l3dpf

mount --rbind /dev $root/dev
mount --rbind /sys $root/sys
unshare --pid --mount --fork sh -c "
  cd $root && mount -t proc proc proc && pivot_root . mnt && umount -l /mnt &&
  exec env -i /lib/systemd/systemd --unit=multi-user.target" </dev/null >/dev/null 2>&1 &
until [ -S /proc/$!/root/run/systemd/private ]; do sleep 0.2; done
init=$(cat /proc/$!/task/$!/children)

inside() {
  nsenter --target $init --mount --pid env -i PATH=/usr/local/bin:/usr/bin:/usr/sbin "$@"
}
