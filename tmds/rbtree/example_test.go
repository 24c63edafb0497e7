package rbtree_test

import (
	"context"
	"errors"
	"fmt"
	"net/netip"

	"github.com/go-tmds/stm/tmds"
	"github.com/go-tmds/stm/tmds/rbtree"
)

func Example() {
	var stock rbtree.Map[string, int]
	stock.Store("pear", 4)
	stock.Store("apple", 7)
	stock.Store("fig", 2)

	for fruit, n := range stock.Between("a", "g") {
		fmt.Println(fruit, n)
	}
	// Output:
	// apple 7
	// fig 2
}

func ExampleNewFunc() {
	sites := rbtree.NewFunc[netip.Addr, string](netip.Addr.Compare)
	sites.Store(netip.MustParseAddr("192.0.2.0"), "office")
	sites.Store(netip.MustParseAddr("192.0.2.128"), "lab")

	fmt.Println(sites.Floor(netip.MustParseAddr("192.0.2.200")))
	// Output: 192.0.2.128 lab true
}

// The transaction depends on the gap that it found, so no two bookings can overlap.
func ExampleMap_In() {
	var ends rbtree.Map[int, int] // of the bookings, by their start
	book := func(start, end int) error {
		return tmds.Atomically(func(tx tmds.Tx) error {
			if _, busyUntil, ok := ends.In(tx).Lower(end); ok && busyUntil > start {
				return errors.New("taken")
			}
			ends.In(tx).Store(start, end)
			return nil
		})
	}
	fmt.Println(book(9, 11), book(10, 12), book(11, 12))
	// Output: <nil> taken <nil>
}

func ExampleMap_Clone() {
	var stock rbtree.Map[string, int]
	stock.Store("apples", 3)

	yesterday := stock.Clone()
	stock.Store("pears", 5)
	fmt.Println(yesterday, &stock)
	// Output: map[apples:3] map[apples:3 pears:5]
}

func ExampleMap_CountBetween() {
	var scores rbtree.Map[int, string]
	scores.Store(70, "ann")
	scores.Store(82, "cy")
	scores.Store(90, "bob")

	fmt.Println(scores.CountBetween(70, 90))
	// Output: 2
}

// A worker sleeps until there is a job, and takes the most urgent.
func ExampleMap_TakeMin() {
	var jobs rbtree.Map[int, string]
	go jobs.Store(1, "restart")

	fmt.Println(jobs.TakeMin(context.Background()))
	// Output: 1 restart <nil>
}

func ExampleMap_TakeMax() {
	var bids rbtree.Map[int, string]
	bids.Store(40, "ann")
	bids.Store(55, "bob")

	ctx, cancel := context.WithCancel(context.Background())
	fmt.Println(bids.TakeMax(ctx))
	cancel()
	_, _, err := bids.TakeMax(ctx)
	fmt.Println(err, &bids)
	// Output:
	// 55 bob <nil>
	// context canceled map[40:ann]
}

func ExampleMap_Entry() {
	var files rbtree.Map[string, int]
	files.Store("draft.txt", 120)

	// Rename a key: no reader finds both names, or neither.
	err := tmds.Compute2(files.Entry("draft.txt"), files.Entry("final.txt"),
		func(from, _ tmds.Slot[int]) (tmds.Slot[int], tmds.Slot[int], error) {
			return from.Deleted(), from, nil
		})
	fmt.Println(&files, err)
	// Output: map[final.txt:120] <nil>
}
