package tmds_test

import (
	"errors"
	"fmt"

	"github.com/go-tmds/stm/tmds"
	"github.com/go-tmds/stm/tmds/btree"
	"github.com/go-tmds/stm/tmds/hashmap"
)

func ExampleCompute2() {
	var checking, savings hashmap.Map[string, int]
	checking.Store("ann", 50)

	for range 2 {
		err := tmds.Compute2(checking.Entry("ann"), savings.Entry("ann"),
			func(from, to tmds.Slot[int]) (tmds.Slot[int], tmds.Slot[int], error) {
				if from.Value() < 30 {
					return from, to, errors.New("insufficient funds")
				}
				return from.With(from.Value() - 30), to.With(to.Value() + 30), nil
			})
		fmt.Println(&checking, &savings, err)
	}
	// Output:
	// map[ann:20] map[ann:30] <nil>
	// map[ann:20] map[ann:30] insufficient funds
}

// A job moves from one map to another, and is counted.
func ExampleCompute3() {
	var pending btree.Map[int, string]
	var running hashmap.Map[int, string]
	var started tmds.Var[int]
	pending.Store(7, "backup")

	type job = tmds.Slot[string]
	err := tmds.Compute3(pending.Entry(7), running.Entry(7), started.Entry(),
		func(from, to job, n tmds.Slot[int]) (job, job, tmds.Slot[int], error) {
			name, ok := from.Load()
			if !ok {
				return from, to, n, errors.New("no such job")
			}
			return from.Deleted(), to.With(name), n.With(n.Value() + 1), nil
		})
	fmt.Println(&pending, &running, &started, err)
	// Output: map[] map[7:backup] 1 <nil>
}

// Two people trade seats, in a map and in its inverse.
func ExampleCompute4() {
	var seatOf hashmap.Map[string, int]
	var holderOf btree.Map[int, string]
	for seat, name := range []string{"ann", "bob"} {
		seatOf.Store(name, seat)
		holderOf.Store(seat, name)
	}

	type seat = tmds.Slot[int]
	type holder = tmds.Slot[string]
	err := tmds.Compute4(seatOf.Entry("ann"), seatOf.Entry("bob"), holderOf.Entry(0), holderOf.Entry(1),
		func(anns, bobs seat, first, second holder) (seat, seat, holder, holder, error) {
			return bobs, anns, second, first, nil
		})
	fmt.Println(&seatOf, &holderOf, err)
	// Output: map[ann:1 bob:0] map[0:bob 1:ann] <nil>
}

func ExampleLoad2() {
	var checking, savings hashmap.Map[string, int]
	checking.Store("ann", 20)
	savings.Store("ann", 30)

	// No transfer can come between the two reads.
	a, b := tmds.Load2(checking.Entry("ann"), savings.Entry("ann"))
	fmt.Println(a.Value() + b.Value())
	// Output: 50
}

func ExampleLoad3() {
	var settings hashmap.Map[string, string]
	settings.Store("host", "example.com")
	revision := tmds.NewVar(4)

	host, port, rev := tmds.Load3(settings.Entry("host"), settings.Entry("port"), revision.Entry())
	_, hasPort := port.Load()
	fmt.Println(host.Value(), hasPort, rev.Value())
	// Output: example.com false 4
}

func ExampleLoad4() {
	var votes btree.Map[string, int]
	votes.Store("north", 3)
	votes.Store("west", 2)

	n, e, s, w := tmds.Load4(votes.Entry("north"), votes.Entry("east"), votes.Entry("south"), votes.Entry("west"))
	fmt.Println(n.Value(), e.Value(), s.Value(), w.Value())
	// Output: 3 0 0 2
}

// An Entry names a key whether or not that is present, and can be kept.
func ExampleEntry() {
	var stock hashmap.Map[string, int]
	apples, pears := stock.Entry("apples"), stock.Entry("pears")

	stock.Store("apples", 3)
	a, p := tmds.Load2(apples, pears)
	fmt.Println(a.Load())
	fmt.Println(p.Load())
	// Output:
	// 3 true
	// 0 false
}

func ExampleVar_Entry() {
	active, standby := tmds.NewVar("blue"), tmds.NewVar("green")
	err := tmds.Compute2(active.Entry(), standby.Entry(),
		func(a, b tmds.Slot[string]) (tmds.Slot[string], tmds.Slot[string], error) { return b, a, nil })
	fmt.Println(active, standby, err)
	// Output: green blue <nil>
}

func ExampleErrSameEntry() {
	var balances hashmap.Map[string, int]
	transfer := func(from, to string, amount int) error {
		return tmds.Compute2(balances.Entry(from), balances.Entry(to),
			func(a, b tmds.Slot[int]) (tmds.Slot[int], tmds.Slot[int], error) {
				return a.With(a.Value() - amount), b.With(b.Value() + amount), nil
			})
	}
	fmt.Println(errors.Is(transfer("ann", "ann", 10), tmds.ErrSameEntry), balances.Len())
	// Output: true 0
}
