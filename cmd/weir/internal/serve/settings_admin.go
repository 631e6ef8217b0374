package serve

import (
	"fmt"
	"os"
	"regexp"
	"strings"

	"github.com/spf13/pflag"
	"github.com/spf13/viper"

	"github.com/weirproject/weir/server"
)

// tokenEntry is a token of printable ASCII without , or : and perhaps a name before it.
var tokenEntry = regexp.MustCompile(`^(?:([\pL\pN_.@-]{1,64}):)?([!-+\--9;-~]+)$`)

func addAdminFlags(f *pflag.FlagSet) {
	f.StringArray("admin-token", nil, "`[NAME:]TOKEN` that may make every admin call; may be repeated")
	f.String("admin-token-file", "", "`file` of such tokens, one a line")
	f.StringArray("admin-read-token", nil, "`[NAME:]TOKEN` that may only read; may be repeated")
	f.String("admin-read-token-file", "", "`file` of such tokens, one a line")
	f.StringArray("admin-read-subject", nil, "`subject` of an admin client certificate that may only read; may be repeated")
}

// readAdminAccess quotes no entry in its errors, since each is a secret.
func readAdminAccess(v *viper.Viper) (server.AdminAccess, error) {
	access := server.AdminAccess{ReadOnlySubjects: listSetting(v, "admin-read-subject", ";\n")}
	for _, setting := range []string{"admin-token", "admin-read-token"} {
		add := func(entry, where string) error {
			parts := tokenEntry.FindStringSubmatch(entry)
			if parts == nil {
				return fmt.Errorf("setting %s is not TOKEN or NAME:TOKEN, with a token of printable ASCII and no space, comma or colon", where)
			}
			access.Tokens = append(access.Tokens, server.AdminToken{Name: parts[1], Secret: parts[2], ReadOnly: setting != "admin-token"})
			return nil
		}
		entries := listSetting(v, setting, ",\n")
		if len(entries) == 0 && v.IsSet(setting) { // Most likely a shell variable that was not set.
			return access, fmt.Errorf("setting %s: it is empty", setting)
		}
		for i, entry := range entries {
			if err := add(entry, fmt.Sprintf("%s: entry %d", setting, i+1)); err != nil {
				return access, err
			}
		}
		if path := v.GetString(setting + "-file"); path != "" {
			if err := readTokenFile(setting+"-file", path, add); err != nil {
				return access, err
			}
		}
	}
	return access, nil
}

func readTokenFile(setting, path string, add func(entry, where string) error) error {
	data, err := os.ReadFile(path) //nolint:gosec // The operator names the file.
	if err != nil {
		return fmt.Errorf("setting %s: %w", setting, err)
	}
	found := false
	for i, line := range strings.Split(strings.TrimPrefix(string(data), "\uFEFF"), "\n") {
		if line = strings.TrimSpace(line); line != "" && !strings.HasPrefix(line, "#") {
			if err := add(line, fmt.Sprintf("%s: %s:%d", setting, path, i+1)); err != nil {
				return err
			}
			found = true
		}
	}
	if !found {
		return fmt.Errorf("setting %s: %s has no token", setting, path)
	}
	return nil
}

// listSetting returns the entries of a list, or of a text that any of separators divide.
func listSetting(v *viper.Viper, setting, separators string) []string {
	var entries []string
	if text := v.GetString(setting); text != "" {
		entries = strings.FieldsFunc(text, func(r rune) bool { return strings.ContainsRune(separators, r) })
	} else {
		entries = v.GetStringSlice(setting)
	}
	for i := range entries {
		entries[i] = strings.TrimSpace(entries[i])
	}
	return entries
}
