package main

import (
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"log/slog"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"github.com/weirproject/weir/policy"
	"github.com/weirproject/weir/policy/diag"
	"github.com/weirproject/weir/policy/files"
)

// An explanation is printed as its tables, or encoded as JSON.
type explanation interface{ tables() []table }

func newExplainCommand() *cobra.Command {
	var (
		paths  []string
		domain string
		asJSON bool
	)
	cmd := &cobra.Command{
		Use:   "explain --policy PATH [--domain D] NAME=VALUE...",
		Short: "Show which limits apply to a request, and why the others do not",
		Long: `Show which limits apply to a request, and why each other one does not. Nothing is counted.

Each NAME=VALUE is an attribute of the request. For a domain in envoyproxy/ratelimit's
format they are the entries of one descriptor, in order.`,
		Example: `  weir explain --policy shop.yaml method=GET path=/search header.x-api-key=k1
  weir explain --policy /etc/weir --domain shop --json consumer=acme api=orders`,
		RunE: func(cmd *cobra.Command, args []string) error {
			attributes, err := parseAttributes(args)
			if err != nil {
				return err
			}
			set, err := compileToExplain(paths, nil)
			if err != nil {
				return err
			}
			x, err := explain(set, domain, attributes)
			if err != nil {
				return err
			}
			if asJSON {
				return writeJSON(cmd.OutOrStdout(), x)
			}
			return writeTables(cmd.OutOrStdout(), x.tables())
		},
	}
	cmd.Flags().StringArrayVar(&paths, "policy", nil, "`path` of a policy file or directory; may be repeated")
	cmd.Flags().StringVar(&domain, "domain", "", "`name` of the domain; needed if the policy has several")
	cmd.Flags().BoolVar(&asJSON, "json", false, "print JSON")
	return cmd
}

func parseAttributes(args []string) ([]policy.Attribute, error) {
	attributes := make([]policy.Attribute, len(args))
	for i, arg := range args {
		name, value, ok := strings.Cut(arg, "=")
		if !ok || name == "" { // Not quoted, since it may be an API key that lost its name.
			return nil, fmt.Errorf("attribute %d is not NAME=VALUE, such as path=/login", i+1)
		}
		attributes[i] = policy.Attribute{Name: name, Value: value}
	}
	return attributes, nil
}

// compileToExplain judges tokens by the system clock if now is nil.
func compileToExplain(paths []string, now func() time.Time) (*policy.Set, error) {
	if len(paths) == 0 {
		return nil, errors.New("name a policy file or directory with --policy")
	}
	read, err := files.Read(paths...)
	if err != nil {
		return nil, err
	}
	opts, err := policyOptions()
	if err != nil {
		return nil, err
	}
	opts.Tokens.Now = now
	set, problems := compileWithKeys(read, opts, slog.Default())
	return set, problems.Err()
}

func explain(set *policy.Set, name string, attributes []policy.Attribute) (explanation, error) {
	known := set.Domains()
	if name == "" && len(known) == 1 {
		name = known[0]
	}
	if domain := set.Domain(name); domain != nil {
		return policyExplanation(domain.Explain(attributes)), nil
	}
	if domain := set.RateLimitDomain(name); domain != nil {
		return explainDescriptor(domain, attributes), nil
	}
	switch hint := diag.DidYouMean(name, known); {
	case len(known) == 0:
		return nil, errors.New("the policy has no domains")
	case name == "":
		return nil, fmt.Errorf("choose a domain with --domain: %s", strings.Join(known, ", "))
	case hint != "":
		return nil, fmt.Errorf("unknown domain %q%s", name, hint)
	}
	return nil, fmt.Errorf("unknown domain %q; the policy has %s", name, strings.Join(known, ", "))
}

func writeJSON(out io.Writer, x explanation) error {
	encoder := json.NewEncoder(out)
	encoder.SetIndent("", "  ")
	return encoder.Encode(x)
}
