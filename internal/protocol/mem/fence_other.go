//go:build !amd64 && !386 && !s390x && !wasm && !arm64 && !arm

package mem

import "sync/atomic"

// LoadAfter loads word after the caller's earlier plain loads.
//
// Go has no load fence, but on these ports an atomic addition is a release, and so follows every
// earlier load. A writer that locks the cell after it synchronizes with it; one that locked before
// shows in the result. The price is that readers of one cell share its cache line as writers would.
//
// An optimistic read needs four orderings. The reader's come from its first load of the word, and
// from the addition here:
//
//	          word, then payload             payload, then word
//	ppc64     branch and ISYNC after it      LWSYNC before the LDAR
//	riscv64   it is an LR.D.aq               it is an AMOADD.D.aqrl
//	loong64   DBAR 0x14 after it             it is an AMADD_DB.D
//	mips64    SYNC after it                  SYNC before the LL
//
// The writer's come from the compare-and-swap that locks, and from the store that unlocks:
//
//	          lock, then payload             payload, then unlock
//	ppc64     LWSYNC after the STDCX.        SYNC before it
//	riscv64   LR.D.aq, and the branch on     it is an AMOSWAP.D.aqrl
//	          the result of the SC.D
//	loong64   it is an AMCAS_DB.D, or has    it is an AMSWAP_DB.D, or has
//	          DBAR 0x12 after the SC         DBAR 0x12 before it
//	mips64    SYNC after the SC              SYNC before it
//
// On 32-bit mips the runtime makes each 64-bit operation under a spin lock. Taking and releasing
// that have a SYNC on both sides, and so give all four.
//
// A new port needs the same reading of its atomics: on 32-bit ARM an addition is no release.
func LoadAfter(word *atomic.Uint64) uint64 { return word.Add(0) }
