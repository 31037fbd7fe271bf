// Tints light enough to carry text and a curve.
// The first are Okabe and Ito's colours, which stay distinct under colour blindness.
const TINTS = ["#bfe0f5", "#f8d9a0", "#b3e2d2", "#efcfe1", "#f7f2a8", "#f3c2a0", "#b7c4ec", "#d9d9d9"];

export const tintOf = (number) => TINTS[number] ?? `hsl(${(number * 137.5) % 360} 55% ${number % 2 ? 80 : 88}%)`;

// From pale to deep blue as the share goes from 0 to 1.
export const shadeOf = (share) => `hsl(203 75% ${96 - 38 * share}%)`;
