// Package zone finds time zones by name.
package zone

import (
	_ "embed"
	"fmt"
	"strings"
	"time"

	"github.com/weirproject/weir/internal/typo"
)

// names lists the zones in $GOROOT/lib/time/zoneinfo.zip, one a line. Package
// time cannot list them, and also accepts names such as Local, whose meaning
// would differ between replicas.
//
//go:embed names.txt
var names string

// Load returns the IANA time zone with the given name, in any letter case.
func Load(name string) (*time.Location, error) {
	known := strings.Fields(names)
	for _, zone := range known {
		if strings.EqualFold(zone, name) {
			return time.LoadLocation(zone)
		}
	}
	hint := typo.DidYouMean(name, known)
	city := "/" + strings.ToLower(strings.ReplaceAll(name, " ", "_"))
	for _, zone := range known {
		if strings.HasSuffix(strings.ToLower(zone), city) {
			hint = typo.DidYouMean(zone, []string{zone})
			break
		}
	}
	if hint == "" {
		hint = `; write a name such as "Europe/Paris"`
	}
	return nil, fmt.Errorf("unknown time zone %q%s", name, hint)
}
