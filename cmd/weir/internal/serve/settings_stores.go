package serve

import (
	"fmt"
	"maps"
	"regexp"
	"slices"
	"strings"

	"github.com/spf13/viper"

	"github.com/weirproject/weir/policy"
)

var (
	// Names are in lower case because the settings file's keys are read that way.
	storeName = regexp.MustCompile(`^[a-z0-9][a-z0-9_-]{0,62}$`)
	// A comma alone does not part two stores, since it also parts a URL's hosts.
	nextStore = regexp.MustCompile(`[,\s]+([\w.-]+=\w+://)`)
)

// readStoreSettings returns URLs by name. Its errors quote nothing but a valid name,
// since the rest may hold a password.
func readStoreSettings(v *viper.Viper) (map[string]string, error) {
	urls := map[string]string{}
	for i, entry := range storeEntries(v) {
		name, url, ok := strings.Cut(strings.TrimSpace(entry), "=")
		switch {
		case !ok || !storeName.MatchString(name):
			return nil, fmt.Errorf("entry %d is not NAME=URL, with a name of up to 63 lower-case letters, digits, - and _", i+1)
		case name == policy.DefaultStore:
			return nil, fmt.Errorf("%q is the name of the store that the redis setting gives", name)
		case url == "":
			return nil, fmt.Errorf("%q has no URL", name)
		case urls[name] != "":
			return nil, fmt.Errorf("%q is given twice", name)
		}
		urls[name] = url
	}
	return urls, nil
}

// storeEntries returns each NAME=URL of a variable, a mapping or a list.
func storeEntries(v *viper.Viper) []string {
	if text := strings.TrimSpace(v.GetString("store")); text != "" {
		return strings.Split(nextStore.ReplaceAllString(text, "\n$1"), "\n")
	}
	if list := v.GetStringSlice("store"); len(list) > 0 {
		return list
	}
	var entries []string
	for name, url := range v.GetStringMapString("store") {
		entries = append(entries, name+"="+url)
	}
	slices.Sort(entries)
	return entries
}

// storeNames returns the names that a policy may use.
func (s *settings) storeNames() []string {
	return append(slices.Sorted(maps.Keys(s.stores)), policy.DefaultStore)
}
