package skiplist_test

import (
	"context"
	"fmt"
	"time"

	"github.com/go-tmds/stm/tmds"
	"github.com/go-tmds/stm/tmds/skiplist"
)

func Example() {
	var scores skiplist.Map[int, string]
	scores.Store(70, "ann")
	scores.Store(95, "bob")
	scores.Store(82, "cy")

	fmt.Println(scores.Ceiling(80))
	for score, name := range scores.Backward() {
		fmt.Println(score, name)
	}
	// Output:
	// 82 cy true
	// 95 bob
	// 82 cy
	// 70 ann
}

func ExampleNewFunc() {
	noon := time.Date(2030, time.May, 1, 12, 0, 0, 0, time.UTC)
	timers := skiplist.NewFunc[time.Time, string](time.Time.Compare)
	timers.Store(noon.Add(time.Hour), "report")
	timers.Store(noon, "backup")

	when, job, _ := timers.PopMin()
	fmt.Println(when.Format(time.Kitchen), job)
	// Output: 12:00PM backup
}

// A worker waits for the most urgent job, and marks it as running in the same step.
func ExampleMap_In() {
	var waiting, running skiplist.Map[int, string]
	go waiting.Store(1, "restart")

	err := tmds.Atomically(func(tx tmds.Tx) error {
		priority, job := waiting.In(tx).TakeMin()
		running.In(tx).Store(priority, job)
		return nil
	})
	fmt.Println(&waiting, &running, err)
	// Output: map[] map[1:restart] <nil>
}

func ExampleMap_Clone() {
	var stock skiplist.Map[string, int]
	stock.Store("apples", 3)

	yesterday := stock.Clone()
	stock.Store("pears", 5)
	fmt.Println(yesterday, &stock)
	// Output: map[apples:3] map[apples:3 pears:5]
}

func ExampleMap_CountBetween() {
	var scores skiplist.Map[int, string]
	scores.Store(70, "ann")
	scores.Store(82, "cy")
	scores.Store(90, "bob")

	fmt.Println(scores.CountBetween(70, 90))
	// Output: 2
}

// A worker sleeps until there is a job, and takes the most urgent.
func ExampleMap_TakeMin() {
	var jobs skiplist.Map[int, string]
	go jobs.Store(1, "restart")

	fmt.Println(jobs.TakeMin(context.Background()))
	// Output: 1 restart <nil>
}

func ExampleMap_TakeMax() {
	var bids skiplist.Map[int, string]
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
	var files skiplist.Map[string, int]
	files.Store("draft.txt", 120)

	// Rename a key: no reader finds both names, or neither.
	err := tmds.Compute2(files.Entry("draft.txt"), files.Entry("final.txt"),
		func(from, _ tmds.Slot[int]) (tmds.Slot[int], tmds.Slot[int], error) {
			return from.Deleted(), from, nil
		})
	fmt.Println(&files, err)
	// Output: map[final.txt:120] <nil>
}
