package main

import (
	"fmt"

	"github.com/spf13/cobra"
)

func newRootCommand() *cobra.Command {
	root := &cobra.Command{
		Use:   "weir",
		Short: "A rate-limit decision service for Envoy and other proxies",
		// main prints errors, without a prefix, so that editors can follow file:line:column.
		SilenceErrors: true,
		SilenceUsage:  true,
	}
	root.SetFlagErrorFunc(func(cmd *cobra.Command, err error) error {
		return fmt.Errorf("%w; see %q", err, cmd.CommandPath()+" --help")
	})
	root.AddCommand(newServeCommand(), newValidateCommand(), newExplainCommand(), newVersionCommand())
	return root
}
