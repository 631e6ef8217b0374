package httpattr

import (
	"cmp"
	"net/netip"
	"slices"
	"strings"

	"github.com/weirproject/weir/internal/httptext"
)

// Proxies are the networks whose forwarded headers are believed.
type Proxies []netip.Prefix

// Contains reports whether an address, with or without a port, is a trusted proxy's.
func (p Proxies) Contains(address string) bool {
	addr, err := netip.ParseAddr(httptext.WithoutPort(address))
	if err != nil {
		return false
	}
	addr = addr.Unmap().WithZone("")
	return slices.ContainsFunc(p, func(network netip.Prefix) bool { return network.Contains(addr) })
}

// client returns the nearest hop that is not a trusted proxy: all that stands to
// its left in the X-Forwarded-For chain is its own to forge. If every hop is
// trusted, only the last entry is known to come from a proxy.
func (p Proxies) client(peer, chain string) string {
	if !p.Contains(peer) {
		return peer
	}
	var last string
	for chain != "" {
		comma := strings.LastIndexByte(chain, ',')
		hop := strings.TrimSpace(chain[comma+1:])
		if hop != "" && !p.Contains(hop) {
			return hop
		}
		last, chain = cmp.Or(last, hop), chain[:max(comma, 0)]
	}
	return cmp.Or(last, peer)
}
