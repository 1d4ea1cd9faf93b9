import ij.ImagePlus;
import ij.io.Opener;
import ij.measure.Calibration;

/** Prints a line for each file: what ImageJ's own reader makes of it. */
public class ReadStack {
    public static void main(String[] paths) {
        for (String path : paths) {
            ImagePlus image = new Opener().openImage(path);
            Calibration units = image.getCalibration();
            int plane = image.getStackIndex(image.getNChannels(), 1, 21);
            System.out.println(String.join(",", "" + image.getNChannels(), "" + image.getNSlices(),
                "" + image.getNFrames(), "" + units.pixelWidth, "" + units.pixelHeight,
                "" + units.frameInterval, "" + image.getStack().getProcessor(plane).getf(50, 30),
                units.getUnit().replace('\u00b5', 'u'), units.getTimeUnit()));
        }
    }
}
