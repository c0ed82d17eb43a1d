/* Encoder for gaitstream's node frame, version 1. docs/node-frame.md has the layout.
 *
 * C99 without heap, floating point, library calls or assumptions about byte order or the width of int.
 * Add each sample with the time at which it was taken; the encoder calls `send` with every finished frame.
 * Use one encoder from one context only: not from both an interrupt and the main loop.
 */
#ifndef GAITSTREAM_FRAME_H
#define GAITSTREAM_FRAME_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#ifdef __cplusplus
extern "C" {
#endif

/* The longest frame, which is also one BLE notification at an MTU of 247.
 * To save RAM define it lower for the whole build: 20 holds one strain sample. */
#ifndef GS_FRAME_BYTES
#define GS_FRAME_BYTES 244
#endif

/* The values of the MPU-6000's AFS_SEL and FS_SEL fields. */
typedef enum { GS_ACC_2_G, GS_ACC_4_G, GS_ACC_8_G, GS_ACC_16_G } gs_acc_range;
typedef enum { GS_GYR_250_DEG_S, GS_GYR_500_DEG_S, GS_GYR_1000_DEG_S, GS_GYR_2000_DEG_S } gs_gyr_range;

/* Write or copy the bytes before returning: the encoder reuses them. */
typedef void (*gs_send)(const uint8_t *frame, size_t length, void *context);

/* The fields are the encoder's own. */
typedef struct {
    gs_send send;
    void *context;
    uint32_t first_us, last_us, longest_step_us;
    uint16_t counter, rate_hz;
    uint8_t kind, scales, sample_bytes, batch, count;
    uint8_t frame[GS_FRAME_BYTES];
} gs_encoder;

/* For the `ion` driver. `adc_bits` is 8 to 15, or 0 for a node without an ADXL377.
 * `batch` is the number of samples in a full frame. False if an argument is out of range. */
bool gs_init_motion(gs_encoder *encoder, uint16_t rate_hz, uint8_t batch, gs_acc_range acc_range,
                    gs_gyr_range gyr_range, uint8_t adc_bits, gs_send send, void *context);

/* For the `pic-strain` driver. `adc_bits` is 8 to 15. False if an argument is out of range. */
bool gs_init_strain(gs_encoder *encoder, uint16_t rate_hz, uint8_t batch, uint8_t adc_bits, gs_send send,
                    void *context);

/* `time_us` is a free-running microsecond timer that wraps at 2^32. `registers` is the 14-byte burst read from
 * address 0x3B. `high_g` is the ADXL377's x, y and z in right-justified counts, or NULL without one. */
void gs_add_motion(gs_encoder *encoder, uint32_t time_us, const uint8_t registers[14], const uint16_t *high_g);

/* `count` is right-justified: ADRESH * 256 + ADRESL with ADFM = 1. */
void gs_add_strain(gs_encoder *encoder, uint32_t time_us, uint16_t count);

/* Send what has been added, without waiting for a full batch. */
void gs_flush(gs_encoder *encoder);

#ifdef __cplusplus
}
#endif

#endif
