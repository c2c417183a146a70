package install

import (
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/focus/focus/internal/testenv"
)

// One test makes both, so that the copy is compiled once.
func TestInstalled(t *testing.T) {
	for _, program := range []string{"make", "dpkg-shlibdeps", "fakeroot", "useradd", "systemd-analyze", "strace"} {
		testenv.Program(t, program)
	}
	source, stage, flags := clone(t), filepath.Join(t.TempDir(), "a stage"), goFlags(t)
	places := []string{"DESTDIR=" + stage, "PREFIX=/opt/our tools"}
	run(t, source, append([]string{flags, "make", "install"}, places...)...)
	run(t, source, flags, "DPKG_DEB_COMPRESSOR_TYPE=none", "make", "deb", "DEB_GOFLAGS=", "VERSION=1.2.3")

	// Nothing that is installed may lean on where it was built.
	moved := source + " moved"
	if err := os.Rename(source, moved); err != nil {
		t.Fatal(err)
	}
	t.Run("by make", func(t *testing.T) {
		t.Parallel()
		testMakeInstall(t, moved, filepath.Join(stage, "opt/our tools"), places)
	})
	t.Run("by dpkg", func(t *testing.T) {
		t.Parallel()
		testPackage(t, filepath.Join(moved, "bin", "focus_1.2.3_"+strings.TrimSpace(run(t, "", "dpkg", "--print-architecture"))+".deb"))
	})
}

func testMakeInstall(t *testing.T, source, prefix string, places []string) {
	wantFiles(t, prefix, "share/man/man1/focus.1", "share/bash-completion/completions/focus", "share/zsh/site-functions/_focus",
		"share/fish/vendor_completions.d/focus.fish", "share/doc/focus/docs/install.md", "share/doc/focus/deploy/focus.yaml")
	demo(t, filepath.Join(prefix, "bin/focus"))

	write(t, filepath.Join(prefix, "share/focus/data/master.key"), "key")
	run(t, source, append([]string{"make", "uninstall"}, places...)...)
	if left := files(t, prefix); !slices.Equal(left, []string{"share/focus/data/master.key"}) {
		t.Errorf("uninstalling left %q", left)
	}
}

func testPackage(t *testing.T, deb string) {
	wantText(t, run(t, "", "dpkg-deb", "--field", deb, "Depends"), `libc6 \(>=`, "libopus", "libspeexdsp", "libvpx", "libopenh264", "libyuv")

	root, owners := t.TempDir(), filepath.Join(t.TempDir(), "owners")
	for _, name := range []string{"var/lib/dpkg/status", "etc/passwd", "etc/group"} {
		write(t, filepath.Join(root, name), "")
	}
	write(t, owners, "")
	asRoot := func(words ...string) string {
		return run(t, root, append([]string{"fakeroot", "-i", owners, "-s", owners}, words...)...)
	}
	// The package's scripts run, and keep to DPKG_ROOT. The libraries are this machine's.
	dpkg := func(args ...string) string {
		return asRoot(append([]string{"dpkg", "--root", root, "--log", os.DevNull, "--path-include", "/*", "--force-script-chrootless", "--force-depends"}, args...)...)
	}
	dpkg("--install", deb)

	wantFiles(t, root, "usr/share/man/man1/focus.1.gz", "usr/share/bash-completion/completions/focus", "usr/share/zsh/vendor-completions/_focus",
		"usr/share/fish/vendor_completions.d/focus.fish", "usr/share/focus/deploy/alerts.yaml", "usr/share/doc/focus/third-party-licenses.gz",
		"etc/fail2ban/filter.d/focus.conf", "usr/share/focus/deploy/fail2ban/jail.d/focus.conf")
	account := strings.Split(read(t, root, "etc/passwd"), ":")
	wantText(t, strings.Join(account, ":"), `^focus:.*:/var/lib/focus:/usr/sbin/nologin\n$`)
	wantText(t, asRoot("stat", "-c", "%n %u:%g %a", "var/lib/focus", "etc/focus"),
		"var/lib/focus "+account[2]+":"+account[3]+" 700", "etc/focus 0:"+account[3]+" 750")
	wantText(t, run(t, root, "readlink", "etc/systemd/system/multi-user.target.wants/focus.service"), "focus.service")

	focus, settings := filepath.Join(root, "usr/bin/focus"), filepath.Join(root, "etc/focus/focus.yaml")
	wantText(t, run(t, "", focus, "version"), `^focus 1\.2\.3 `)
	wantText(t, read(t, settings), `(?m)^data: /var/lib/focus$`, `(?m)^sip: 127\.0\.0\.1:5060$`)
	wantText(t, run(t, t.TempDir(), "unshare", "--map-root-user", "--mount", "sh", "-c", `mount --bind "$0/etc" /etc && "$1" check`, root, focus),
		`data +/etc/focus/focus.yaml line`, "The settings are valid")

	unit := read(t, root, "lib/systemd/system/focus.service")
	analyze(t, strings.ReplaceAll(unit, "/usr/bin/focus", focus))
	demoWithinTheFilter(t, unit, focus)

	edited := read(t, settings) + "Master_Key: the only copy\n"
	kept := map[string]string{"var/lib/focus/master.key": "a key", "var/lib/focus/archive/one": "sound", "etc/focus/master.key": "another"}
	for name, text := range kept {
		write(t, filepath.Join(root, name), text)
	}
	write(t, settings, edited)
	if dpkg("--install", deb); read(t, settings) != edited {
		t.Error("an upgrade changed the settings")
	}

	wantText(t, dpkg("--purge", "focus"), "/var/lib/focus stay")
	copies, _ := filepath.Glob(filepath.Join(root, "etc/focus/kept-*"))
	if len(copies) != 1 || read(t, copies[0]) != edited {
		t.Fatalf("the key in the settings is in %q", copies)
	}
	for name, text := range kept {
		if read(t, root, name) != text {
			t.Errorf("a purge changed %s", name)
		}
	}
	for _, name := range files(t, root) {
		if _, meant := kept[name]; !meant && strings.Contains(name, "focus") && !strings.HasPrefix(name, "etc/focus/kept-") {
			t.Errorf("a purge left %s", name)
		}
	}
}
