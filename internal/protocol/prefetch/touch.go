package prefetch

import (
	"sync/atomic"
	"unsafe"

	"github.com/go-tmds/stm/internal/protocol/raw"
)

// Touch loads the word at p, and so its cache line, and discards it. Unlike ToRead it costs no
// call. The load is atomic only so that the compiler keeps it.
func Touch(p unsafe.Pointer) {
	if !raw.Race {
		(*atomic.Uint32)(p).Load()
	}
}
