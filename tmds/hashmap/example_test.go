package hashmap_test

import (
	"encoding/json"
	"fmt"
	"maps"

	"github.com/go-tmds/stm/tmds"
	"github.com/go-tmds/stm/tmds/hashmap"
)

func Example() {
	var ages hashmap.Map[string, int]
	ages.Store("ann", 31)
	ages.LoadOrStore("bob", 45)

	fmt.Println(ages.Load("ann"))
	fmt.Println(ages.Len(), &ages)
	// Output:
	// 31 true
	// 2 map[ann:31 bob:45]
}

func ExampleMap_In() {
	var pending, done hashmap.Map[int, string]
	pending.Store(7, "backup")

	// No other goroutine ever finds the job in both maps, or in neither.
	err := tmds.Atomically(func(tx tmds.Tx) error {
		if job, ok := pending.In(tx).LoadAndDelete(7); ok {
			done.In(tx).Store(7, job)
		}
		return nil
	})
	fmt.Println(&pending, &done, err)
	// Output: map[] map[7:backup] <nil>
}

func ExampleMap_Compute() {
	var refs hashmap.Map[string, int]
	add := func(delta int) (int, bool) {
		return refs.Compute("conn", func(n int, _ bool) (int, bool) { return n + delta, n+delta > 0 })
	}
	fmt.Println(add(+2))
	fmt.Println(add(-2))
	// Output:
	// 2 true
	// 0 false
}

// The callback holds no lock, so it may use the map itself.
func ExampleMap_LoadOrCompute() {
	var memo hashmap.Map[int, uint64]
	var fib func(int) uint64
	fib = func(n int) uint64 {
		if n < 2 {
			return uint64(n)
		}
		f, _ := memo.LoadOrCompute(n, func() uint64 { return fib(n-1) + fib(n-2) })
		return f
	}
	fmt.Println(fib(80))
	// Output: 23416728348467685
}

func ExampleMap_Insert() {
	m := hashmap.New[string, int](hashmap.WithCapacity(2))
	m.Insert(maps.All(map[string]int{"a": 1, "b": 2}))
	fmt.Println(m)
	// Output: map[a:1 b:2]
}

// Encode a struct that holds a Map through a pointer, as the method is on *Map.
func ExampleMap_MarshalJSON() {
	var shop struct {
		Stock hashmap.Map[string, int] `json:"stock"`
	}
	if err := json.Unmarshal([]byte(`{"stock": {"tea": 3}}`), &shop); err != nil {
		fmt.Println(err)
	}
	shop.Stock.Store("jam", 1)
	data, err := json.Marshal(&shop)
	fmt.Println(string(data), err)
	// Output: {"stock":{"jam":1,"tea":3}} <nil>
}

func ExampleMap_Clone() {
	var prices hashmap.Map[string, int]
	prices.Store("tea", 3)

	sale := prices.Clone()
	sale.Store("tea", 2)
	fmt.Println(&prices, sale)
	// Output: map[tea:3] map[tea:2]
}

func ExampleMap_Entry() {
	var files hashmap.Map[string, int]
	files.Store("draft.txt", 120)

	// Rename a key: no reader finds both names, or neither.
	err := tmds.Compute2(files.Entry("draft.txt"), files.Entry("final.txt"),
		func(from, _ tmds.Slot[int]) (tmds.Slot[int], tmds.Slot[int], error) {
			return from.Deleted(), from, nil
		})
	fmt.Println(&files, err)
	// Output: map[final.txt:120] <nil>
}
