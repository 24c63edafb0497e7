package btree_test

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/go-tmds/stm/tmds"
	"github.com/go-tmds/stm/tmds/btree"
)

func Example() {
	var ports btree.Map[int, string] // the zero Map is ready to use
	ports.Store(443, "https")
	ports.Store(22, "ssh")
	ports.Store(8080, "proxy")

	for port, service := range ports.Between(0, 1024) {
		fmt.Println(port, service)
	}
	// Output:
	// 22 ssh
	// 443 https
}

// A struct key is ordered field by field, and a time by its instant.
func Example_compoundKey() {
	type visit struct {
		user string
		at   time.Time
	}
	noon := time.Date(2026, time.May, 4, 12, 0, 0, 0, time.UTC)
	noonElsewhere := noon.In(time.FixedZone("CEST", 2*60*60))

	var pages btree.Map[visit, string]
	pages.Store(visit{"bob", noon}, "/")
	pages.Store(visit{"ann", noon.Add(time.Hour)}, "/cart")
	pages.Store(visit{"ann", noon}, "/")
	pages.Store(visit{"ann", noonElsewhere}, "/search") // the same key

	for v, page := range pages.Between(visit{"ann", noon}, visit{"ann", noon.AddDate(0, 0, 1)}) {
		fmt.Println(v.at.UTC().Format(time.Kitchen), page)
	}
	// Output:
	// 12:00PM /search
	// 1:00PM /cart
}

func ExampleNewFunc() {
	headers := btree.NewFunc[string, int](func(a, b string) int {
		return cmp.Compare(strings.ToLower(a), strings.ToLower(b))
	})
	headers.Store("host", 1)
	headers.Store("Accept", 2)
	headers.Store("HOST", 3) // replaces the equal key too
	fmt.Println(headers)
	// Output: map[Accept:2 HOST:3]
}

// A transaction depends on the gaps that it has looked at, so two overlapping bookings
// cannot both commit.
func ExampleMap_In() {
	var ends btree.Map[int, int] // of bookings, by their start
	book := func(start, end int) error {
		return tmds.Atomically(func(tx tmds.Tx) error {
			bookings := ends.In(tx)
			if _, busyUntil, ok := bookings.Lower(end); ok && busyUntil > start {
				return errors.New("taken")
			}
			bookings.Store(start, end)
			return nil
		})
	}
	fmt.Println(book(9, 11), book(10, 12), book(11, 12))
	// Output: <nil> taken <nil>
}

func ExampleMap_Floor() {
	var grades btree.Map[int, string] // by the least score that earns them
	grades.Store(50, "pass")
	grades.Store(80, "merit")

	fmt.Println(grades.Floor(79))
	_, _, ok := grades.Floor(49)
	fmt.Println(ok)
	// Output:
	// 50 pass true
	// false
}

// Each entry goes to exactly one of the goroutines that pop.
func ExampleMap_PopMin() {
	var jobs btree.Map[int, string] // by priority
	jobs.Store(2, "test")
	jobs.Store(1, "build")

	for _, job, ok := jobs.PopMin(); ok; _, job, ok = jobs.PopMin() {
		fmt.Println(job)
	}
	// Output:
	// build
	// test
}

func ExampleMap_Descend() {
	var log btree.Map[int, string]
	log.Insert(slices.All([]string{"boot", "mount", "login", "halt"}))

	for at, event := range log.Descend(2) {
		fmt.Println(at, event)
	}
	// Output:
	// 2 login
	// 1 mount
	// 0 boot
}

func ExampleMap_DeleteBetween() {
	var log btree.Map[int, string]
	log.Insert(slices.All([]string{"open", "read", "write", "close"}))

	fmt.Println(log.DeleteBetween(0, 3), &log)
	// Output: 3 map[3:close]
}

func ExampleMap_Compute() {
	var stock btree.Map[string, int]
	stock.Store("nut", 2)

	takeOne := func(n int, _ bool) (int, bool) { return n - 1, n > 1 } // the last one takes the key with it
	fmt.Println(stock.Compute("nut", takeOne))
	fmt.Println(stock.Compute("nut", takeOne))
	// Output:
	// 1 true
	// 0 false
}

func ExampleMap_Between() {
	var m btree.Map[int, string]
	m.Insert(slices.All([]string{"zero", "one", "two", "three"})) // sorted input takes linear time

	// The lower bound is in the range, and the upper one is not.
	for key, name := range m.Between(1, 3) {
		fmt.Println(key, name)
	}
	// Output:
	// 1 one
	// 2 two
}

func ExampleMap_Clone() {
	var prices btree.Map[string, int]
	prices.Store("tea", 3)

	sale := prices.Clone()
	sale.Store("tea", 2)
	fmt.Println(&prices, sale)
	// Output: map[tea:3] map[tea:2]
}

func ExampleMap_CountBetween() {
	var scores btree.Map[int, string]
	scores.Store(70, "ann")
	scores.Store(82, "cy")
	scores.Store(90, "bob")

	fmt.Println(scores.CountBetween(70, 90))
	// Output: 2
}

// A worker sleeps until there is a job, and takes the most urgent.
func ExampleMap_TakeMin() {
	var jobs btree.Map[int, string]
	go jobs.Store(1, "restart")

	fmt.Println(jobs.TakeMin(context.Background()))
	// Output: 1 restart <nil>
}

func ExampleMap_TakeMax() {
	var bids btree.Map[int, string]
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
	var files btree.Map[string, int]
	files.Store("draft.txt", 120)

	// Rename a key: no reader finds both names, or neither.
	err := tmds.Compute2(files.Entry("draft.txt"), files.Entry("final.txt"),
		func(from, _ tmds.Slot[int]) (tmds.Slot[int], tmds.Slot[int], error) {
			return from.Deleted(), from, nil
		})
	fmt.Println(&files, err)
	// Output: map[final.txt:120] <nil>
}
