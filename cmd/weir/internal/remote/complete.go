package remote

import (
	"context"
	"slices"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"github.com/weirproject/weir/api/weirv1"
	"github.com/weirproject/weir/cmd/weir/internal/terminal"
)

// completionTimeout is short because the user's prompt hangs meanwhile.
const completionTimeout = time.Second

// A suggester asks the server for words that could come next. Failures suggest nothing.
type suggester func(ctx context.Context, args []string) []string

func (c *client) completing(suggest suggester) cobra.CompletionFunc {
	return func(cmd *cobra.Command, args []string, typed string) ([]string, cobra.ShellCompDirective) {
		var words []string
		_ = c.connected(func(cmd *cobra.Command, args []string) error { // A prompt has no room for an error.
			ctx, cancel := context.WithTimeout(cmd.Context(), completionTimeout)
			defer cancel()
			words = suggest(ctx, args)
			return nil
		})(cmd, args)
		words = slices.DeleteFunc(words, func(word string) bool { return !strings.HasPrefix(word, typed) || !shellSafe(word) })
		slices.Sort(words)
		return slices.Compact(words), cobra.ShellCompDirectiveNoFileComp
	}
}

// shellSafe reports whether a word means nothing to a shell. Some expand what they are offered.
func shellSafe(word string) bool {
	return word != "" && terminal.Printable(word) == word && !strings.ContainsAny(word, " !\"#$&'()*;<>?[\\]^`{|}~")
}

func completeFlag(cmd *cobra.Command, flag string, complete cobra.CompletionFunc) {
	if err := cmd.RegisterFlagCompletionFunc(flag, complete); err != nil {
		panic(err) // The flag's name is misspelt.
	}
}

func firstOnly(complete cobra.CompletionFunc) cobra.CompletionFunc {
	return func(cmd *cobra.Command, args []string, typed string) ([]string, cobra.ShellCompDirective) {
		if len(args) > 0 {
			return nil, cobra.ShellCompDirectiveNoFileComp
		}
		return complete(cmd, args, typed)
	}
}

// domains suggests those that have recent traffic or stored consumers.
func (c *client) domains(ctx context.Context, _ []string) (names []string) {
	busiest, _ := c.admin.ListTopConsumers(ctx, &weirv1.ListTopConsumersRequest{Count: 100})
	for _, consumer := range busiest.GetConsumers() {
		names = append(names, consumer.GetDomain())
	}
	page, _ := c.admin.ListConsumers(ctx, &weirv1.ListConsumersRequest{PageSize: pageSize})
	for _, consumer := range page.GetConsumers() {
		names = append(names, consumer.GetDomain())
	}
	return names
}

func (c *client) consumerIDs(ctx context.Context, _ []string) (ids []string) {
	page, _ := c.admin.ListConsumers(ctx, &weirv1.ListConsumersRequest{Domain: c.domain, PageSize: pageSize})
	for _, consumer := range page.GetConsumers() {
		ids = append(ids, consumer.GetId())
	}
	return ids
}

func (c *client) consumerAttributes(ctx context.Context, args []string) []string {
	words := c.consumerIDs(ctx, args)
	for i, id := range words {
		words[i] = "consumer=" + id
	}
	return words
}

// limits suggests those that apply to the attributes typed so far.
func (c *client) limits(ctx context.Context, args []string) (names []string) {
	attributes, _ := parseAttributes(args)
	reply, _ := c.admin.GetUsage(ctx, &weirv1.GetUsageRequest{Domain: c.domain, Attributes: attributes})
	for _, usage := range reply.GetUsage() {
		names = append(names, usage.GetLimit())
	}
	return names
}
