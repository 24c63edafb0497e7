//go:build goexperiment.jsonv2

package tmds

import (
	"github.com/go-tmds/stm/internal/container/codec"
	"github.com/go-tmds/stm/internal/container/codec/jsonv2"
)

// MarshalJSONTo is [Var.MarshalJSON] for encoding/json/v2, with the options of enc.
func (v *Var[T]) MarshalJSONTo(enc *jsonv2.Encoder) error {
	return codec.MarshalJSONTo((*varCodec[T])(v), nil, enc)
}

// UnmarshalJSONFrom is [Var.UnmarshalJSON] for encoding/json/v2, with the options of dec.
func (v *Var[T]) UnmarshalJSONFrom(dec *jsonv2.Decoder) error {
	return codec.UnmarshalJSONFrom((*varCodec[T])(v), nil, dec)
}

// MarshalJSONTo is [Var.MarshalJSONTo] within the transaction.
func (v TxVar[T]) MarshalJSONTo(enc *jsonv2.Encoder) error {
	return codec.MarshalJSONTo((*varCodec[T])(v.v), &v.tx, enc)
}

// UnmarshalJSONFrom is [Var.UnmarshalJSONFrom] within the transaction.
func (v TxVar[T]) UnmarshalJSONFrom(dec *jsonv2.Decoder) error {
	return codec.UnmarshalJSONFrom((*varCodec[T])(v.v), &v.tx, dec)
}
