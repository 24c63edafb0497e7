package tmds_test

import (
	"fmt"
	"maps"

	"github.com/go-tmds/stm/tmds"
	"github.com/go-tmds/stm/tmds/hashmap"
)

func ExampleSnapshotResult() {
	var stock hashmap.Map[string, int]
	stock.Store("apples", 3)
	stock.Store("pears", 4)

	total, err := tmds.SnapshotResult(func(tx tmds.Tx) (total int, _ error) {
		for n := range stock.In(tx).Values() {
			total += n
		}
		return total, nil
	})
	fmt.Println(total, err)
	// Output: 7 <nil>
}

// A consistent state is saved in the background, while writers carry on.
func ExampleOpenSnapshot() {
	var stock hashmap.Map[string, int]
	stock.Store("apples", 3)

	snap := tmds.OpenSnapshot()
	saved := make(chan error)
	go func() {
		err := snap.View(func(tx tmds.Tx) error {
			_, err := fmt.Println("saved", maps.Collect(stock.In(tx).All()))
			return err
		})
		snap.Close()
		saved <- err
	}()

	stock.Store("pears", 4)
	fmt.Println(<-saved)
	// Output:
	// saved map[apples:3]
	// <nil>
}

// Each View sees the same state.
func ExampleSnap_View() {
	price := tmds.NewVar(10)
	snap := tmds.OpenSnapshot()
	defer snap.Close()

	for range 2 {
		price.Update(func(p int) int { return p + 1 })
		_ = snap.View(func(tx tmds.Tx) error {
			fmt.Println("was", price.In(tx).Load(), "and is", price.Load())
			return nil
		})
	}
	// Output:
	// was 10 and is 11
	// was 10 and is 12
}

func ExampleSnap_Close() {
	snap := tmds.OpenSnapshot()
	snap.Close()
	fmt.Println(snap.View(func(tmds.Tx) error { return nil }))
	// Output: tmds: View of a Snap that is closed, or that OpenSnapshot did not make
}
