package sipmsg

import "strings"

// OnLoopback reports whether every hop in a Via header's value was on loopback: by each of its
// received parameters, or with none by its host. One that cannot be read was not.
func OnLoopback(vias string) bool {
	for _, hop := range split(vias, ',') {
		via, err := parseVia(hop)
		if err != nil {
			return false
		}
		var hosts []string
		_, params := SplitParams(hop) // a sender may have put in one of its own
		for _, p := range params {
			if strings.EqualFold(p.Name, "received") {
				hosts = append(hosts, p.Value)
			}
		}
		if hosts == nil {
			hosts = []string{via.Host}
		}
		for _, host := range hosts {
			if ip, _ := HostIP(host); !ip.IsLoopback() && !strings.EqualFold(host, "localhost") {
				return false
			}
		}
	}
	return true
}
