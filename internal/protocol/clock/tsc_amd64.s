#include "textflag.h"

// func leaf(number uint32) (eax, edx uint32)
TEXT ·leaf(SB), NOSPLIT, $0-16
	MOVL number+0(FP), AX
	XORL CX, CX
	CPUID
	MOVL AX, eax+8(FP)
	MOVL DX, edx+12(FP)
	RET

// func lfenceTSC() uint64
TEXT ·lfenceTSC(SB), NOSPLIT, $0-8
	LFENCE
	RDTSC
	SHLQ $32, DX
	ORQ  DX, AX
	MOVQ AX, ret+0(FP)
	RET

// func lfenceTSClfence() uint64
TEXT ·lfenceTSClfence(SB), NOSPLIT, $0-8
	LFENCE
	RDTSC
	LFENCE
	SHLQ $32, DX
	ORQ  DX, AX
	MOVQ AX, ret+0(FP)
	RET

// func mfenceTSCmfence() uint64
TEXT ·mfenceTSCmfence(SB), NOSPLIT, $0-8
	MFENCE
	RDTSC
	MFENCE
	SHLQ $32, DX
	ORQ  DX, AX
	MOVQ AX, ret+0(FP)
	RET
