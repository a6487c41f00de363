"""A umockdev test bed with one card. Run it under umockdev-wrapper.

It prints the bed's folder, then sends a change event for each input line of KEY=value words.
"""
import ctypes
import sys

umockdev = ctypes.CDLL("libumockdev.so.0")
umockdev.umockdev_testbed_new.restype = ctypes.c_void_p
umockdev.umockdev_testbed_get_root_dir.restype = ctypes.c_char_p

CARD = b"/devices/pci0000:00/0000:00:02.0/drm/card0"
DESCRIPTION = b"P: " + CARD + b"\nE: SUBSYSTEM=drm\nE: DEVTYPE=drm_minor\n"

bed = ctypes.c_void_p(umockdev.umockdev_testbed_new())
assert umockdev.umockdev_testbed_add_from_string(bed, DESCRIPTION, None)
print(umockdev.umockdev_testbed_get_root_dir(bed).decode(), flush=True)
for line in sys.stdin.buffer:
    for word in line.split():
        umockdev.umockdev_testbed_set_property(bed, b"/sys" + CARD, *word.split(b"="))
    umockdev.umockdev_testbed_uevent(bed, b"/sys" + CARD, b"change")
ctypes.CDLL("libgobject-2.0.so.0").g_object_unref(bed)
