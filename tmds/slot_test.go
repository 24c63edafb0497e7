package tmds_test

import (
	"fmt"

	"github.com/go-tmds/stm/tmds"
)

func ExampleSlot() {
	var absent tmds.Slot[int]
	present := absent.With(7)
	fmt.Println(absent.Load())
	fmt.Println(present.Load())
	fmt.Println(present.Value(), present.Deleted().Value())
	fmt.Println(present.Deleted().Load())
	// Output:
	// 0 false
	// 7 true
	// 7 0
	// 0 false
}
