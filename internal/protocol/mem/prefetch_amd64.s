#include "textflag.h"

// func PrefetchRead(p unsafe.Pointer, size uintptr)
TEXT ·PrefetchRead(SB), NOSPLIT, $0-16
	MOVQ p+0(FP), AX
	MOVQ size+8(FP), CX
	ADDQ AX, CX

loop:
	PREFETCHT0 (AX)
	PREFETCHT0 64(AX)
	PREFETCHT0 128(AX)
	PREFETCHT0 192(AX)
	ADDQ       $256, AX
	CMPQ       AX, CX
	JB         loop
	RET

// func PrefetchWrite(p unsafe.Pointer, size uintptr)
TEXT ·PrefetchWrite(SB), NOSPLIT, $0-16
	CMPB ·hasPrefetchW(SB), $0
	JEQ  done
	MOVQ p+0(FP), AX
	MOVQ size+8(FP), CX
	ADDQ AX, CX
	ANDQ $-64, AX

loop:
	BYTE $0x0f; BYTE $0x0d; BYTE $0x08 // PREFETCHW (AX), which the assembler does not know
	ADDQ $64, AX
	CMPQ AX, CX
	JB   loop

done:
	RET

// func PrefetchLines(p, q, r unsafe.Pointer)
TEXT ·PrefetchLines(SB), NOSPLIT, $0-24
	MOVQ       p+0(FP), AX
	MOVQ       q+8(FP), CX
	MOVQ       r+16(FP), DX
	PREFETCHT0 (AX)
	PREFETCHT0 (CX)
	PREFETCHT0 (DX)
	RET
