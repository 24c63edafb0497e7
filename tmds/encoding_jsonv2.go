//go:build goexperiment.jsonv2

package tmds

import (
	"encoding/json/jsontext"

	"github.com/go-tmds/stm/internal/container/codec"
)

// MarshalJSONTo is [Var.MarshalJSON] for encoding/json/v2, with the options of enc.
func (v *Var[T]) MarshalJSONTo(enc *jsontext.Encoder) error {
	return codec.MarshalJSONTo((*varCodec[T])(v), nil, enc)
}

// UnmarshalJSONFrom is [Var.UnmarshalJSON] for encoding/json/v2, with the options of dec.
func (v *Var[T]) UnmarshalJSONFrom(dec *jsontext.Decoder) error {
	return codec.UnmarshalJSONFrom((*varCodec[T])(v), nil, dec)
}

// MarshalJSONTo is [Var.MarshalJSONTo] within the transaction.
func (v TxVar[T]) MarshalJSONTo(enc *jsontext.Encoder) error {
	return codec.MarshalJSONTo((*varCodec[T])(v.v), &v.tx, enc)
}

// UnmarshalJSONFrom is [Var.UnmarshalJSONFrom] within the transaction.
func (v TxVar[T]) UnmarshalJSONFrom(dec *jsontext.Decoder) error {
	return codec.UnmarshalJSONFrom((*varCodec[T])(v.v), &v.tx, dec)
}
