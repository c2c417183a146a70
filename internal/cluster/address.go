package cluster

import (
	"context"
	"errors"
	"net"
	"net/netip"
	"net/url"
	"strings"
)

// Address chooses where a node listens for the others. A configured IP address and port are kept. An
// unspecified address becomes that from which the database is reached, which all nodes have in common;
// or, if the database is on this machine, the one that SIP is served on.
func Address(ctx context.Context, configured, sip, database string) (string, error) {
	host, port, err := net.SplitHostPort(configured)
	if err != nil {
		port = "0"
	}
	if ip, err := netip.ParseAddr(host); err == nil && !ip.IsUnspecified() {
		return configured, nil
	}
	ip := routeTo(ctx, database)
	if !ip.IsValid() || ip.IsLoopback() {
		served, _ := netip.ParseAddrPort(sip)
		if ip = served.Addr(); !ip.IsValid() || ip.IsUnspecified() {
			ip = machineAddress()
		}
	}
	if !ip.IsValid() {
		return "", errors.New("cannot tell at which address other nodes reach this one; give it with --cluster")
	}
	return net.JoinHostPort(ip.String(), port), nil
}

// routeTo asks the system which address it would use for a URL's first host. Nothing is sent.
func routeTo(ctx context.Context, database string) netip.Addr {
	u, err := url.Parse(database)
	if err != nil || u.Host == "" {
		return netip.Addr{}
	}
	u.Host, _, _ = strings.Cut(u.Host, ",")
	conn, err := new(net.Dialer).DialContext(ctx, "udp", net.JoinHostPort(u.Hostname(), "5432"))
	if err != nil {
		return netip.Addr{}
	}
	defer conn.Close()
	local, _ := netip.ParseAddrPort(conn.LocalAddr().String())
	return local.Addr().Unmap()
}

// machineAddress is the first address of this machine that others can reach, or else loopback.
func machineAddress() (found netip.Addr) {
	all, _ := net.InterfaceAddrs()
	for _, a := range all {
		prefix, _ := netip.ParsePrefix(a.String())
		switch ip := prefix.Addr(); {
		case ip.IsGlobalUnicast():
			return ip
		case ip.IsLoopback() && !found.IsValid():
			found = ip
		}
	}
	return found
}
