#include "textflag.h"

// The assembler lacks PREFETCHW. The few 64-bit CPUs without it run it as a no-op.
#define PREFETCHW_AX BYTE $0x0f; BYTE $0x0d; BYTE $0x08

// func prefetchForWrite(p, q unsafe.Pointer)
TEXT ·prefetchForWrite(SB), NOSPLIT, $0-16
	MOVQ p+0(FP), AX
	PREFETCHW_AX
	MOVQ q+8(FP), AX
	PREFETCHW_AX
	RET
