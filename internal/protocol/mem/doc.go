// Package mem holds the operations on raw memory that the rest of the library needs: copying
// values of a type that is known only at run time, optimistic reads, fences and prefetches.
//
// Go compiles generic code again in every package that uses it. To keep that cost from users,
// the protocol and the data structures are plain code, which passes keys, values and payloads
// around as a [Ptr] and copies them with a [Type].
//
// Each function here says why its use of package unsafe is valid. Other packages cast a Ptr
// back to its type in one or two files, which say why that is the right type.
package mem

import "unsafe"

// A Ptr is the address of a value whose type the code at hand does not know.
type Ptr = unsafe.Pointer

// CacheLine is the size of a cache line on the processors that the library is tuned for.
const CacheLine = 64

// Golden is the factor of Fibonacci hashing, which mixes a number into the high bits of the product.
const Golden = 0x9e3779b97f4a7c15
