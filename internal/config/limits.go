package config

import (
	"fmt"
	"net/netip"
	"slices"
	"strconv"
	"strings"
)

// Spares reports whether --unlimited or --http-proxy covers an address.
func (c *Config) Spares(addr netip.Addr) bool {
	covers := func(network netip.Prefix) bool { return network.Contains(addr) }
	if len(c.Unlimited) == 0 && (addr.IsLoopback() || addr.IsPrivate()) {
		return true
	}
	return slices.ContainsFunc(c.Unlimited, covers) || slices.ContainsFunc(c.HTTPProxies, covers)
}

// parseLimit gives 0 for none.
func parseLimit(text string) (int, error) {
	if strings.EqualFold(text, "off") {
		return 0, nil
	}
	most, err := strconv.Atoi(text)
	if err != nil || most < 1 {
		return 0, fmt.Errorf("%q is not a whole number above zero, or off", text)
	}
	return most, nil
}
