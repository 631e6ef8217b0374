package main

import (
	"errors"
	"fmt"
	"io"

	"github.com/spf13/cobra"

	"github.com/weirproject/weir/cmd/weir/internal/load"
	"github.com/weirproject/weir/policy"
	"github.com/weirproject/weir/policy/files"
	"github.com/weirproject/weir/policy/schema"
)

func newValidateCommand() *cobra.Command {
	var (
		strict, printSchema bool
		stores              []string
	)
	cmd := &cobra.Command{
		Use:   "validate PATH...",
		Short: "Report every mistake in a policy",
		Long: `Read policy files and directories together, as weir serve would, and print every
mistake and warning as file:line:column: cause. The exit status is 1 if there is a mistake.`,
		Example: `  weir validate shop.yaml
  weir validate --strict /etc/weir`,
		Args: func(_ *cobra.Command, paths []string) error {
			if printSchema && len(paths) > 0 {
				return errors.New("--schema prints the schema, and takes no path")
			}
			if !printSchema && len(paths) == 0 {
				return errors.New("name a policy file or directory, as in: weir validate shop.yaml")
			}
			return nil
		},
		RunE: func(cmd *cobra.Command, paths []string) error {
			if printSchema {
				_, err := io.WriteString(cmd.OutOrStdout(), schema.JSON())
				return err
			}
			return validate(cmd.OutOrStdout(), paths, stores, strict)
		},
	}
	cmd.Flags().BoolVar(&strict, "strict", false, "fail on warnings too")
	cmd.Flags().BoolVar(&printSchema, "schema", false, "print the JSON Schema of policies, for editors")
	cmd.Flags().StringSliceVar(&stores, "stores", nil, "`names` of the server's stores, between commas; without them any store passes")
	return cmd
}

func validate(out io.Writer, paths, stores []string, strict bool) error {
	read, err := files.Read(paths...)
	if err != nil {
		return err
	}
	opts, err := load.Options()
	if err != nil {
		return err
	}
	opts.Stores = stores
	set, problems := policy.Compile(read, opts)
	var mistakes, warnings int
	for _, problem := range problems.Sorted() {
		if problem.Warning {
			warnings++
		} else {
			mistakes++
		}
		if _, err := fmt.Fprintln(out, problem); err != nil {
			return err
		}
	}
	if mistakes > 0 || strict && warnings > 0 {
		return fmt.Errorf("not valid: %s, %s", counted(mistakes, "mistake"), counted(warnings, "warning"))
	}
	_, err = fmt.Fprintf(out, "valid: %s in %s\n", counted(len(set.Domains()), "domain"), counted(len(read), "file"))
	return err
}

func counted(n int, noun string) string {
	if n == 1 {
		return "1 " + noun
	}
	return fmt.Sprintf("%d %ss", n, noun)
}
