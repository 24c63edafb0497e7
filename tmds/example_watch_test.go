package tmds_test

import (
	"context"
	"fmt"

	"github.com/go-tmds/stm/tmds"
	"github.com/go-tmds/stm/tmds/hashmap"
)

// A job's state is sent to a client whenever it changes, until the client leaves.
func ExampleWatch() {
	var states hashmap.Map[string, string]
	states.Store("backup", "queued")

	ctx, leave := context.WithCancel(context.Background())
	defer leave()
	client := make(chan string)
	go func() {
		for {
			var state string
			changed, stop := tmds.Watch(func(tx tmds.Tx) { state, _ = states.In(tx).Load("backup") })
			client <- state
			select {
			case <-changed:
			case <-ctx.Done():
				stop()
				return
			}
		}
	}()

	fmt.Println(<-client)
	states.Store("backup", "running")
	fmt.Println(<-client)
	// Output:
	// queued
	// running
}
