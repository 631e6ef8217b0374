package simulate

import (
	"crypto/sha256"
	"encoding/hex"
	"slices"
	"strings"
	"unicode/utf8"

	"github.com/weirproject/weir/limiter"
	"github.com/weirproject/weir/policy"
)

const (
	maxValue   = 120
	maskedHash = 6 // bytes
)

// naming turns requests into callers' names that are safe to show.
type naming struct {
	secretAddress bool
	// secretParams is set if paths carry a secret.
	secretParams bool
	facts        []policy.Fact
	name         []byte
}

func newNaming(d *policy.Domain, limits []policy.ExplainedLimit) naming {
	probe := []policy.Attribute{{Name: "remote_address", Value: "192.0.2.1"}}
	for _, l := range limits {
		for _, name := range l.Per {
			if strings.HasPrefix(name, "param.") {
				probe = append(probe, policy.Attribute{Name: name, Value: "x"})
			}
		}
	}
	var n naming
	for _, f := range d.Facts(probe) {
		n.secretAddress = n.secretAddress || f.Secret && f.Name == "remote_address"
		n.secretParams = n.secretParams || f.Secret && strings.HasPrefix(f.Name, "param.")
	}
	return n
}

// caller names who reached a bucket: by the values that it is kept for, or, if all share
// it, by consumer or else address. The name is valid until the next call.
func (r *replay) caller(req *request, res *policy.Resolution, bucket limiter.ID) []byte {
	r.descriptors[0].Attributes = req.Attributes
	r.facts = r.Domain.AppendFacts(r.facts[:0], r.descriptors[:], res, bucket)
	facts := r.facts[1:]
	if !slices.ContainsFunc(facts, func(f policy.Fact) bool { return f.Value != "" && f.Name != "api" }) {
		if facts = r.facts; facts[0].Value == "" {
			facts[0] = policy.Fact{Name: "remote_address", Value: req.Get("remote_address"), Secret: r.secretAddress}
		}
	}
	r.name = r.name[:0]
	for _, f := range facts {
		if f.Value == "" {
			continue
		}
		if len(r.name) > 0 {
			r.name = append(r.name, ' ')
		}
		r.name = appendValue(append(append(r.name, f.Name...), '='), f.Value, f.Secret)
	}
	return r.name
}

// appendValue masks a secret as the start of its hash, by which its owner can be found.
func appendValue(to []byte, value string, secret bool) []byte {
	if secret {
		sum := sha256.Sum256([]byte(value))
		return hex.AppendEncode(append(to, "sha256:"...), sum[:maskedHash])
	}
	if len(value) <= maxValue {
		return append(to, value...)
	}
	end := maxValue
	for end > maxValue-utf8.UTFMax && !utf8.RuneStart(value[end]) {
		end--
	}
	return append(append(to, value[:end]...), "…"...)
}

func shorten(value string) string { return string(appendValue(nil, value, false)) }
