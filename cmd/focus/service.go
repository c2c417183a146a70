package main

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"net"
	"os"
	"slices"
	"strings"

	"github.com/focus/focus/internal/config"
)

// serviceConfig is the settings file of the package's service. Only the package's build sets it,
// so a binary built in a checkout never touches a service's data unasked.
var serviceConfig string

// placeFlags are the settings that say where the data is.
func placeFlags() []string {
	return []string{"data", "database", "archive", "master-key-file", "config"}
}

// orService points a command at the service's settings, unless its flags, the variables or a
// folder ./data say where the data is.
func (c console) orService(command string, args []string) ([]string, error) {
	if serviceConfig == "" || !readsData(command, args) {
		return args, nil
	}
	for _, name := range []string{"data", "database", "archive", "config"} {
		if hasFlag(args, name) || strings.TrimSpace(c.getenv("FOCUS_"+strings.ToUpper(name))) != "" {
			return args, nil
		}
	}
	if holdsData(config.Default().Data) {
		return args, nil
	}
	file, err := os.Open(serviceConfig)
	switch {
	case errors.Is(err, fs.ErrNotExist):
		return args, nil
	case err != nil:
		return nil, usageError{fmt.Errorf("%w; use sudo for the service's data, or name other data with --data", err)}
	}
	return append([]string{"--config", serviceConfig}, args...), file.Close()
}

func readsData(command string, args []string) bool {
	switch command {
	case "check", "export", "backup", "move":
		return !asksForHelp(args)
	case "verify":
		return !asksForHelp(args) && !hasFlag(args, "public-key")
	case "restore":
		return !asksForHelp(args) && !hasFlag(args, "check")
	case "keys":
		return !asksForHelp(args) && !slices.Contains(args, "generate")
	}
	return false
}

func hasFlag(args []string, name string) bool {
	return slices.ContainsFunc(args, func(arg string) bool {
		flag, _, _ := strings.Cut(arg, "=")
		return flag == "--"+name || flag == "-"+name
	})
}

// holdsData tells our folder from another of so common a name, such as /data for a job that runs in /.
func holdsData(dir string) bool {
	for _, name := range []string{"focus.db", "archive/keyring"} {
		if _, err := os.Stat(dir + "/" + name); err == nil {
			return true
		}
	}
	return false
}

// notifyReady tells systemd that the server listens, as sd_notify(3) does.
func (c console) notifyReady(ctx context.Context) error {
	socket := c.getenv("NOTIFY_SOCKET")
	if socket == "" {
		return nil
	}
	conn, err := new(net.Dialer).DialContext(ctx, "unixgram", socket)
	if err != nil {
		return err
	}
	_, err = conn.Write([]byte("READY=1"))
	return errors.Join(err, conn.Close())
}
