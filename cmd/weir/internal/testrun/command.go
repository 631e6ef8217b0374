// Package testrun is the command weir test: it finds policy tests, plays them and reports.
package testrun

import (
	"errors"
	"fmt"
	"os"
	"regexp"

	"github.com/spf13/cobra"

	"github.com/weirproject/weir/cmd/weir/internal/load"
)

// ErrFailed means that every test could be played, and that some failed.
var ErrFailed = errors.New("tests failed")

// ExitFailed is the exit status for [ErrFailed]. Every other error has 1, and Go's
// runtime takes 2 for a crash.
const ExitFailed = 3

// Command returns weir test.
func Command() *cobra.Command {
	var (
		filter, junit string
		verbose       bool
	)
	cmd := &cobra.Command{
		Use:   "test PATH...",
		Short: "Run policy tests on a virtual clock",
		Long: `Make each test's requests at their given times, and compare the answers with those
expected. Needs no server and no Redis. A directory is searched for .yaml, .yml and
.json files, of which the policies are skipped.

The exit status is 3 if a test fails, and 1 if a file is bad or no test is found.`,
		Example: `  weir test tests
  weir test --run login --junit report.xml tests/shop.yaml`,
		Args: func(_ *cobra.Command, paths []string) error {
			if len(paths) == 0 {
				return errors.New("name a test file or directory, as in: weir test tests")
			}
			return nil
		},
		RunE: func(cmd *cobra.Command, paths []string) error {
			names, err := regexp.Compile("(?i)" + filter)
			if err != nil {
				return fmt.Errorf("--run: %w", err)
			}
			opts, err := load.Options()
			if err != nil {
				return err
			}
			opts.Tokens.LookupEnv = os.LookupEnv
			r := &runner{names: names, options: opts, console: console{out: cmd.OutOrStdout(), verbose: verbose}}
			if err := r.run(cmd.Context(), paths); err != nil {
				return err
			}
			if junit != "" {
				if err := writeJUnit(junit, r.results); err != nil {
					return fmt.Errorf("--junit: %w", err)
				}
			}
			return r.conclude(filter)
		},
	}
	cmd.Flags().StringVar(&filter, "run", "", "run only the tests whose names match this `regexp`, in any letter case")
	cmd.Flags().StringVar(&junit, "junit", "", "also write the results to this `file` as JUnit XML")
	cmd.Flags().BoolVarP(&verbose, "verbose", "v", false, "list the tests that pass too")
	return cmd
}
