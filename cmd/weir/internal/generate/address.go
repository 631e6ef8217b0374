package generate

import (
	"errors"
	"net"
	"net/netip"
	"regexp"
	"strconv"
)

var hostName = regexp.MustCompile(`^\w[\w.-]{0,253}$`)

// An address is the value of a HOST:PORT flag.
type address struct {
	Host string
	Port uint16
}

func (a *address) Set(text string) error {
	host, port, err := net.SplitHostPort(text)
	number, _ := strconv.ParseUint(port, 10, 64)
	parsed := address{Host: host, Port: uint16(number)}
	if err != nil || number == 0 || number != uint64(parsed.Port) || !parsed.IsIP() && !hostName.MatchString(host) {
		return errors.New("it must be HOST:PORT")
	}
	*a = parsed
	return nil
}

func (a *address) String() string { return net.JoinHostPort(a.Host, strconv.Itoa(int(a.Port))) }

func (*address) Type() string { return "address" }

// IsIP reports whether the host needs no DNS.
func (a *address) IsIP() bool {
	ip, err := netip.ParseAddr(a.Host)
	return err == nil && ip.Zone() == ""
}
