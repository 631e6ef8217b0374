package remote

import (
	"github.com/spf13/cobra"

	"github.com/weirproject/weir/api/weirv1"
)

func newReleaseCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:               "release LEASE",
		Short:             "Free the concurrency slots that a check took",
		Args:              oneArgument("one lease"),
		ValidArgsFunction: cobra.NoFileCompletions,
	}
	c := newClient(cmd, decisionListener)
	c.shared.Lookup("domain").Hidden = true // The lease names it.
	cmd.RunE = c.connected(func(cmd *cobra.Command, args []string) error {
		reply, err := c.decisions.Release(cmd.Context(), &weirv1.ReleaseRequest{Lease: args[0]})
		if err != nil {
			return err
		}
		if !reply.GetReleased() {
			return &failure{exit: exitNotFound, message: "the lease was released before, or has lapsed"}
		}
		return c.print(cmd, reply, func(r *report) { r.row("released") })
	})
	return cmd
}
