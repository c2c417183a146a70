# Settings of focus.service, and of commands such as `sudo focus backup`.
# `man focus` and /usr/share/doc/focus/docs/configuration.md explain each key.
#
# After a change: sudo focus check && sudo systemctl reload focus
# The log then names the keys that need `systemctl restart focus`.
#
# Only this machine can call until sip is 0.0.0.0:5060. The service reads files as the user focus,
# sees no home folders, and writes only to /var/lib/focus; docs/install.md tells how to allow more.

