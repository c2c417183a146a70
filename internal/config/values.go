package config

import (
	"errors"
	"fmt"
	"net"
	"net/netip"
	"net/url"
	"slices"
	"strconv"
	"strings"
	"time"
	"unicode"
)

func parsePath(text string) (string, error) {
	if text == "" {
		return "", errors.New("needs a path")
	}
	return text, nil
}

// parseAddress gives an address in the form IP:PORT, so that no listener depends on DNS.
func parseAddress(text string) (string, error) {
	host, port, err := net.SplitHostPort(text)
	switch strings.ToLower(host) {
	case "":
		host = "0.0.0.0"
	case "localhost":
		host = "127.0.0.1"
	}
	address, parseErr := netip.ParseAddrPort(net.JoinHostPort(host, port))
	if err != nil || parseErr != nil {
		return "", fmt.Errorf("%q is not an IP address with a port from 0 to 65535, such as 127.0.0.1:5060 or [::1]:5060", text)
	}
	return address.String(), nil
}

func parseOptionalAddress(text string) (string, error) {
	if text == "" || strings.EqualFold(text, "off") {
		return "", nil
	}
	return parseAddress(text)
}

func parsePublicURL(text string) (string, error) {
	u, err := url.Parse(text)
	if err != nil || u.Scheme != "http" && u.Scheme != "https" || u.Hostname() == "" || u.User != nil || u.RawQuery+u.Fragment != "" {
		return "", errors.New("must be an http or https URL with no user, query or fragment, such as https://meet.example.com")
	}
	return strings.TrimRight(u.String(), "/"), nil
}

func parsePublicIP(text string) (netip.Addr, error) {
	ip, err := netip.ParseAddr(text)
	if ip = ip.Unmap(); err != nil || ip.IsUnspecified() || ip.IsMulticast() {
		return netip.Addr{}, fmt.Errorf("%q is not the IP address of one host, such as 203.0.113.7", text)
	}
	return ip, nil
}

func parseNetwork(text string) (netip.Prefix, error) {
	network, err := netip.ParsePrefix(text)
	if ip, ipErr := netip.ParseAddr(text); ipErr == nil {
		network, err = ip.Prefix(ip.BitLen())
	}
	if err != nil {
		return network, fmt.Errorf("%q is not an IP address or a network, such as 192.0.2.0/24", text)
	}
	// Sources are compared in their IPv4 form, which ::ffff:192.0.2.0/120 would never contain.
	if network.Addr().Is4In6() && network.Bits() >= 96 {
		network = netip.PrefixFrom(network.Addr().Unmap(), network.Bits()-96)
	}
	return network.Masked(), nil
}

func parseSwitch(text string) (bool, error) {
	switch strings.ToLower(text) {
	case "true", "yes", "on", "1":
		return true, nil
	case "false", "no", "off", "0":
		return false, nil
	}
	return false, fmt.Errorf("%q is not true or false", text)
}

func parseDuration(text string) (time.Duration, error) {
	d, err := time.ParseDuration(strings.ToLower(strings.ReplaceAll(text, " ", "")))
	if err != nil || d <= 0 {
		return 0, fmt.Errorf("%q is not a time above zero with a unit, such as 90s or 5m", text)
	}
	return d, nil
}

func oneOf(allowed ...string) func(string) (string, error) {
	return func(text string) (string, error) {
		if lower := strings.ToLower(text); slices.Contains(allowed, lower) {
			return lower, nil
		}
		return "", fmt.Errorf("%q is not one of %s", text, strings.Join(allowed, ", "))
	}
}

func parseToken(text string) (string, error) {
	if strings.ContainsFunc(text, func(r rune) bool { return r <= ' ' || r > '~' }) {
		return "", errors.New("must be printable ASCII without spaces, to fit an Authorization header")
	}
	return text, nil
}

func parseDatabase(text string) (string, error) {
	if scheme, _, _ := strings.Cut(strings.ToLower(text), "://"); scheme == "postgres" || scheme == "postgresql" {
		if strings.Contains(text, "://") {
			return text, nil
		}
	}
	// Taken for a path, these would put a password into a file's name.
	if lower := strings.ToLower(text); strings.HasPrefix(lower, "postgres:") || strings.HasPrefix(lower, "postgresql:") ||
		strings.HasPrefix(lower, "jdbc:") || strings.HasPrefix(lower, "host=") || !strings.Contains(text, "://") && strings.Contains(lower, "password=") {
		return "", errors.New("write a PostgreSQL database as postgres://USER:PASSWORD@HOST:PORT/DATABASE")
	}
	return localPath(text, "postgres://… or the path of a SQLite file", "sqlite", "file")
}

// ParseArchive reads a value of --archive.
func ParseArchive(text string) (string, error) {
	if (Config{Archive: text}).ArchiveInBucket() {
		return text, nil // checked when it is opened, together with AWS's variables
	} else if strings.HasPrefix(strings.ToLower(text), "s3:") {
		return "", errors.New("a bucket is written s3://BUCKET, with two slashes")
	}
	return localPath(text, "the path of a folder or s3://BUCKET", "file")
}

// localPath takes a path or a URL of one. Errors quote only the scheme: a URL may hold a password.
func localPath(text, wanted string, schemes ...string) (string, error) {
	scheme, rest, found := strings.Cut(text, ":")
	switch mistyped := mistypedURL(text, wanted); {
	case found && slices.Contains(schemes, strings.ToLower(scheme)):
		path, err := url.PathUnescape(strings.TrimPrefix(rest, "//"))
		if err != nil || path == "" || strings.Contains(rest, "?") {
			return "", fmt.Errorf("%s: must be followed by %s, and nothing else", scheme, wanted)
		}
		return path, nil
	case mistyped != nil:
		return "", mistyped
	case strings.HasPrefix(rest, "//"):
		return "", fmt.Errorf("%s:// is not supported by this version; give %s, or leave it out to use the data folder", scheme, wanted)
	}
	return parsePath(text)
}

func (c *Config) portRange() string { return fmt.Sprintf("%d-%d", c.RTPMin, c.RTPMax) }

func (c *Config) setPortRange(text string) error {
	first, last, _ := strings.Cut(strings.ReplaceAll(text, "–", "-"), "-")
	low, lowErr := strconv.ParseUint(strings.TrimSpace(first), 10, 16)
	high, highErr := strconv.ParseUint(strings.TrimSpace(last), 10, 16)
	switch {
	case lowErr != nil || highErr != nil || low == 0 || low > high:
		return fmt.Errorf("%q is not a rising range of ports from 1 to 65535, such as 10000-19999", text)
	case low+low%2+1 > high:
		return fmt.Errorf("%q has no room for a call, which takes an even port and the next one", text)
	}
	c.RTPMin, c.RTPMax = int(low), int(high)
	return nil
}

func (c *Config) addRecordingClient(text string) error {
	user, password, _ := strings.Cut(text, ":")
	if user == "" || password == "" || strings.ContainsFunc(text, unicode.IsControl) {
		return errors.New("must have the form USER:PASSWORD")
	}
	if _, taken := c.RecordingClients[user]; taken {
		return fmt.Errorf("the user %q is given twice", user)
	}
	if c.RecordingClients == nil {
		c.RecordingClients = map[string]string{}
	}
	c.RecordingClients[user] = password
	return nil
}
